"""Several keys of few levels as the digits of one number, which an engine groups by far faster."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from indb import expressions as sql
from indb.expressions import Expr
from indb.planner.glance import text_counts
from indb.planner.scan import Key, Scan
from indb.summaries.cells import Cells

_WIDEST = 256
_LARGEST = 2**30

_MOST_TEXTS = 64
_TEXT_FROM_ROWS = 1_000_000

# A level seen fewer times than this suggests that others have not been seen at all.
_FREQUENT = 3


@dataclass(frozen=True)
class Digit:
    """The `levels` that a key is thought to have, with None last for the missing one."""

    levels: Sequence[int | None] | Sequence[str | None]

    @property
    def radix(self) -> int:
        return len(self.levels)

    @property
    def is_certain(self) -> bool:
        """Integers come from the table's statistics, and texts from a glance that may miss some."""
        return not isinstance(self.levels[0], str)


def integer_digits(scan: Scan, keys: Sequence[Key]) -> tuple[float, dict[str, Digit]]:
    """The table's rows and the keys with a narrow range, where its statistics give them without a scan."""
    plain = [key for key in keys if key.column.kind == "integer" and key.stored == sql.column(key.name)]
    plain = plain[: (scan.engine.max_select - 1) // 3]
    if not plain or not scan.engine.keeps_ranges(scan.source.relation):
        return 0, {}
    figures = [
        sql.count(),
        *(of(key.stored) for key in plain for of in (sql.minimum, sql.maximum, sql.count)),
    ]
    query = sql.select({f"_a{at}": figure for at, figure in enumerate(figures)}, scan.source.relation)
    fetched = scan.runner.fetch(query, "the ranges of columns", scans=0)
    rows, *found = (int(sum(filter(None, column.to_pylist()))) for column in fetched.columns)
    return rows, {
        key.name: Digit([*range(low, high + 1), *[None] * (present < rows)])
        for key, low, high, present in zip(plain, found[::3], found[1::3], found[2::3], strict=True)
        if present and high - low < _WIDEST and abs(low) < _LARGEST
    }


def packs_text(scan: Scan) -> bool:
    """Whether looking up a text's code is quicker than grouping by it, and a second scan would be allowed."""
    engine, runner, table = scan.engine, scan.runner, scan.source.relation
    if scan.conditions or runner.strategy == "stream" or runner.max_scans is not None:
        return False
    return engine.estimated_rows(table) >= _TEXT_FROM_ROWS and engine.has_dictionaries(table)


def text_digits(scan: Scan, keys: Sequence[Key]) -> dict[str, Digit]:
    """The text keys whose first rows seem to show all their levels."""
    plain = [
        key
        for key in keys
        if key.column.native_type == "VARCHAR"
        and key.stored == scan.engine.stored(sql.column(key.name), key.column)
    ]
    if not plain or scan.runner.rehearsal or not packs_text(scan):
        return {}
    digits = {}
    for name, counts in text_counts(
        scan, plain, min(_MOST_TEXTS, scan.runner.max_rows // len(plain))
    ).items():
        texts = [text for text in counts if text]
        if (
            texts
            and len(counts) > 1
            and min(counts.values()) >= _FREQUENT
            and all(map(str.isprintable, texts))
        ):
            # NULL and the empty text are both missing, and share a code.
            digits[name] = Digit([*texts, *[None] * (len(texts) < len(counts))])
    return digits


def packed_key(scan: Scan, keys: Sequence[Key], digits: Mapping[str, Digit]) -> Key:
    """It is NULL on a row whose text is not among its digit's levels."""
    terms, place = [], 1
    for key in keys:
        digit = digits[key.name]
        terms.append(
            _integer_term(key, digit, place) if digit.is_certain else _text_term(scan, key, digit, place)
        )
        place *= digit.radix
    number = sql.add(*terms)
    return Key("(packed)", keys[0].column, number, number)


def _integer_term(key: Key, digit: Digit, place: int) -> Expr:
    value, low = sql.cast(key.stored, "INT"), int(digit.levels[0] or 0)
    value = sql.subtract(value, sql.integer(low)) if low else value
    value = sql.coalesce(value, sql.integer(digit.radix - 1)) if digit.levels[-1] is None else value
    return sql.multiply(value, sql.integer(place) if place > 1 else None)


def _text_term(scan: Scan, key: Key, digit: Digit, place: int) -> Expr:
    value = sql.coalesce(key.stored, sql.text("")) if digit.levels[-1] is None else key.stored
    return scan.engine.looked_up(
        value, {str(level or ""): at * place for at, level in enumerate(digit.levels)}
    )


def unpacked(cells: Cells, keys: Sequence[Key], digits: Mapping[str, Digit]) -> Cells:
    """Cells whose first variable is the `packed_key` of the keys, with those keys in its place.

    Those for which it is NULL are left out.
    """
    number = cells.values(0)
    known = np.flatnonzero(number.is_valid())
    rest, values = np.asarray(number.take(known)), {}
    for key in keys:
        rest, place = np.divmod(rest, digits[key.name].radix)
        values[key.name] = pa.array(digits[key.name].levels, key.column.type).take(place)
    values |= {name: cells.values(at).take(known) for at, name in enumerate(cells.names) if at}
    first = None if cells.first is None else cells.first[known]
    return Cells.of(cells.groups, cells.group[known], values, cells.count[known], cells.weight[known], first)
