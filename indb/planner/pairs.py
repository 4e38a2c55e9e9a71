"""The joint distribution of pairs of columns: from cell counts where values are few, and else from rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from indb import expressions as sql
from indb.columns import Column
from indb.planner.cells import cells, few_cells
from indb.planner.glance import distinct_counts
from indb.planner.rows import fetch_rows
from indb.planner.scan import Key, Scan, floats
from indb.summaries.cells import Cells
from indb.summaries.rows import Rows

Pair = tuple[int, int]

_PURPOSE = "rank statistics"

# Cells are few if they number at most a quarter of the rows, within these bounds.
_ALWAYS_FEW, _NEVER_FEW = 200, 1_000_000

_SHARED_SCAN_CELLS = 2_500


@dataclass(frozen=True)
class Block:
    """Rows, or cells with their frequencies, of some `variables`; they serve `pairs`."""

    variables: list[int]
    pairs: list[Pair]
    rows: Rows


def counted_blocks(scan: Scan, columns: Sequence[Column], pairs: Sequence[Pair]) -> Iterator[Block]:
    """Blocks for those pairs that take few distinct values. Pairs share a scan while its cells stay few."""
    if scan.runner.saved:
        yield Block(list(range(len(columns))), list(pairs), _as_rows(joint_cells(scan, columns)))
    if scan.runner.saved or scan.runner.strategy == "stream":
        return
    most = min(max(scan.size // 4, _ALWAYS_FEW), _NEVER_FEW)
    levels = _levels_at_a_glance(scan, columns)
    waiting = [pair for pair in pairs if min(prod(levels[v] for v in set(pair)), scan.size) <= most]
    if scan.runner.strategy == "auto" and scan.size <= scan.runner.max_rows:
        # A column whose rows will be fetched anyway is not counted for its own sake.
        fetched = {v for pair in set(pairs).difference(waiting) for v in pair}
        waiting = [(i, j) for i, j in waiting if i != j or i not in fetched]
    shared = min(_SHARED_SCAN_CELLS, most)
    spare = len(pairs)
    while waiting:
        spare -= 1
        variables = set(waiting[0])
        for pair in waiting:
            if prod(levels[v] for v in variables.union(pair)) <= shared:
                variables.update(pair)
        served = [pair for pair in waiting if variables.issuperset(pair)]
        waiting = [pair for pair in waiting if not variables.issuperset(pair)]
        keys = [_unformatted(scan, columns[v]) for v in sorted(variables)]
        if (found := few_cells(scan, keys, _PURPOSE, most)) is not None and not scan.runner.assumes_many:
            scan.runner.decide(
                "Rank statistics come from cell counts where the columns have few distinct values."
            )
            yield Block(sorted(variables), served, _as_rows(found))
    scan.runner.may_scan(spare, "Each pair of columns with few values may take a scan to count its cells.")


def joint_cells(scan: Scan, columns: Sequence[Column]) -> Cells:
    """Each distinct row of some columns, with its count."""
    return cells(scan, [_unformatted(scan, column) for column in columns], "the values to keep", as_rows=True)


def streamed_block(scan: Scan, columns: Sequence[Column], pairs: Sequence[Pair], purpose: str) -> Block:
    variables = sorted({variable for pair in pairs for variable in pair})
    names = ", ".join(columns[v].name for v in variables)
    rows = fetch_rows(scan, scan.values(columns[v] for v in variables), f"{purpose} of {names}")
    cause = 'strategy is "stream"' if scan.runner.strategy == "stream" else "their distinct values are many"
    scan.runner.decide(f"Rank statistics of {names} come from their rows, because {cause}.")
    return Block(variables, list(pairs), rows)


def _levels_at_a_glance(scan: Scan, columns: Sequence[Column]) -> list[int]:
    """Distinct values, and one for missing, in the first rows. It only chooses the route, never a figure."""
    if scan.size <= _ALWAYS_FEW:
        return [1] * len(columns)
    return [int(count) + 1 for count in distinct_counts(scan, list(map(scan.value, columns)))[1]]


def _unformatted(scan: Scan, column: Column) -> Key:
    return Key(column.name, column, scan.value(column), sql.column(column.name))


def _as_rows(found: Cells) -> Rows:
    values = np.array([floats(found.values(v)) for v in range(len(found.names))])
    return Rows(found.groups, found.names, found.group, values, found.count)
