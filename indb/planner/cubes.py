"""Many tables from few scans: small ones are packed into a cube, whose margins they then are."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from indb import expressions as sql
from indb.planner.cells import cells, few_cells
from indb.planner.glance import GLANCE_ROWS, distinct_counts
from indb.planner.packing import Digit, integer_digits, packed_key, packs_text, text_digits, unpacked
from indb.planner.scan import Key, Scan
from indb.summaries.cells import Cells

_PURPOSE = "cell counts"
_CUBE_CELLS = 1 << 15
_DIRECT_CELLS = 4_000  # DuckDB counts one integer key of this range in an array, at half a hash table's cost
_SMALL_CUBE_CELLS = 512
_CUBE_KEYS = 32
_OVERSHOOT = 8

Names = frozenset[str]


@dataclass(frozen=True)
class Table:
    """Cells that are wanted. With more than `most`, they are not worth fetching."""

    keys: tuple[Key, ...]
    most: int | None = None

    @property
    def names(self) -> Names:
        return frozenset(key.name for key in self.keys)


def shared_cells(scan: Scan, tables: Sequence[Table], first: bool = False) -> list[Cells | None]:
    """The cells of each table, or None where it, or a table that contains it, is past its `most`."""
    keys = {key.name: key for table in tables for key in table.keys}
    most: dict[Names, float] = {}
    for table in tables:
        most[table.names] = min(most.get(table.names, math.inf), table.most or math.inf)

    containers, found = _containers(list(most)), dict[Names, Cells | None]()
    widest = list(dict.fromkeys(containers.values()))
    rows, levels, digits = _levels(scan, list(keys.values())) if len(widest) > 1 else (0, {}, {})

    def fetch(names: Names, limit: float) -> Cells | None:
        return _fetch(scan, [key for name, key in keys.items() if name in names], digits, limit, first)

    before = scan.runner.scans
    for members in _plan(scan, widest, rows, levels, digits) if len(widest) > 1 else [widest]:
        cube = None
        if len(members) > 1:
            limit = min(_OVERSHOOT * _CUBE_CELLS, scan.runner.max_rows - 1)
            cube = fetch(frozenset().union(*members), math.inf if _must_share(scan, len(members)) else limit)
            outcome = "share one scan" if cube else "have too many levels to share a scan"
            scan.runner.decide(f"{len(members)} tables {outcome}.")
        found |= {names: cube or fetch(names, most[names]) for names in members}
    # At worst, tables are packed in twos and every cube overflows.
    spare = len(widest) * 3 // 2 - (scan.runner.scans - before)
    scan.runner.may_scan(spare, "Tables with too many levels to share a scan take one each.")
    if len(widest) > 1 and scan.runner.rehearsal and packs_text(scan):
        scan.runner.may_scan(
            len(widest) * 3 // 2, "A text level that the first rows lack takes another scan."
        )
    return [_margin(found[containers[table.names]], table) for table in tables]


def _levels(scan: Scan, keys: Sequence[Key]) -> tuple[float, dict[str, float], dict[str, Digit]]:
    """The rows (or as many as a glance saw), each key's likely number of levels, and the keys to pack."""
    rows, digits = integer_digits(scan, [*scan.by, *keys])
    if texts := text_digits(scan, [*scan.by, *keys]):
        rows, digits = max(rows, GLANCE_ROWS), digits | texts
    levels: dict[str, float] = {name: digit.radix for name, digit in digits.items()}
    levels |= {key.name: 1 for key in keys if key.least}
    if unknown := [key for key in (*scan.by, *keys) if key.name not in levels]:
        rows, counts = distinct_counts(scan, [key.stored for key in unknown])
        for key, count in zip(unknown, counts, strict=True):
            levels[key.name] = math.inf if count > GLANCE_ROWS / 2 else max(count, 1)
    return rows, levels, digits


def _fetch(
    scan: Scan, keys: list[Key], digits: Mapping[str, Digit], limit: float, first: bool
) -> Cells | None:
    narrow = [key for key in keys if key.name in digits]
    if len(narrow) <= 2 or math.prod(digits[key.name].radix for key in narrow) > _CUBE_CELLS:
        return _counted(scan, keys, limit, first)
    packed, others = packed_key(scan, narrow, digits), [key for key in keys if key.name not in digits]
    if (found := _counted(scan, [packed, *others], limit, first)) is None:
        return None
    known = unpacked(found, narrow, digits)
    if not found.levels[0].null_count:
        return known
    scan.runner.decide("Rows with a level that the first rows lack are counted in a scan of their own.")
    rest = _counted(scan.where(sql.is_null(packed.stored)), [*narrow, *others], limit, first)
    return rest and Cells.merge([known, rest])


def _counted(scan: Scan, keys: Sequence[Key], limit: float, first: bool) -> Cells | None:
    if limit >= scan.runner.max_rows or scan.runner.strategy == "stream":
        return cells(scan, keys, _PURPOSE, first)
    return few_cells(scan, keys, _PURPOSE, int(limit), first)


def _margin(cube: Cells | None, table: Table) -> Cells | None:
    names = tuple(key.name for key in table.keys)
    return (
        cube
        if cube is None or cube.names == names
        else cube.margin([cube.names.index(name) for name in names])
    )


def _containers(tables: Sequence[Names]) -> dict[Names, Names]:
    """For each table, one of the widest that holds all its keys."""
    containers: dict[Names, Names] = {}
    widest_with: dict[str, list[Names]] = {}
    for names in sorted(tables, key=len, reverse=True):
        candidates = min((widest_with.get(name, []) for name in names), key=len)
        containers[names] = next((other for other in candidates if names <= other), names)
        for name in names if containers[names] is names else ():
            widest_with.setdefault(name, []).append(names)
    return containers


def _must_share(scan: Scan, n_tables: int) -> bool:
    return scan.runner.max_scans is not None and scan.runner.scans + n_tables > scan.runner.max_scans


def _plan(
    scan: Scan, tables: list[Names], rows: float, levels: Mapping[str, float], digits: Mapping[str, Digit]
) -> list[list[Names]]:
    """The tables in groups that are likely to make a small cube."""
    groups = math.prod(levels[key.name] for key in scan.by)

    def size(names: Names) -> float:
        return groups * math.prod(levels[name] for name in names) if len(names) <= _CUBE_KEYS else math.inf

    # The cube of a small table would otherwise be nearly the table itself.
    room = min(
        _CUBE_CELLS if rows >= GLANCE_ROWS else max(_SMALL_CUBE_CELLS, rows / 4), scan.runner.max_rows - 1
    )
    cubes = _first_fit(tables, size, room)
    if levels.keys() <= digits.keys() and not scan.by and scan.runner.max_scans is None:
        direct = _first_fit(tables, size, min(room, _DIRECT_CELLS))
        cubes = direct if 2 * len(direct) <= 3 * len(cubes) else cubes
    return [tables] if _must_share(scan, len(cubes)) else cubes


def _first_fit(tables: list[Names], size: Callable[[Names], float], room: float) -> list[list[Names]]:
    cubes: list[tuple[set[str], list[Names]]] = []
    for table in sorted(tables, key=size, reverse=True):
        fitting = (cube for cube in cubes if size(table | cube[0]) <= room)
        if (cube := next(fitting, None) if size(table) <= room else None) is None:
            cubes.append(cube := (set(), []))
        cube[0].update(table)
        cube[1].append(table)
    return [members for _, members in cubes]
