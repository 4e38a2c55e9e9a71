"""Several variables as one column of values, so that a single scan serves them all."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa

from indb import expressions as sql
from indb.arrays import Floats, Ints
from indb.expressions import Expr, Query
from indb.planner.runner import changed_between_scans
from indb.planner.scan import FREQUENCY, WEIGHT, Scan, floats
from indb.summaries.groups import Groups

VARIABLE, VALUE = "_v", "_x"

_VARIABLES_PER_SCAN = 24
"""Each stacked row picks its value with a CASE, whose cost grows with the number of variables."""

Item = TypeVar("Item")


def per_scan(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return (items[at : at + _VARIABLES_PER_SCAN] for at in range(0, len(items), _VARIABLES_PER_SCAN))


def carried(*aliases: str, table: str | None = None) -> dict[str, Expr]:
    """Columns that pass through a SELECT unchanged."""
    return {alias: sql.column(alias, table) for alias in aliases}


def columns(*aliases: str) -> list[Expr]:
    return [sql.column(alias) for alias in aliases]


def masses(scan: Scan) -> list[str]:
    """The aliases of the frequency and weight, where there are any."""
    return [alias for alias, given in ((FREQUENCY, scan.f), (WEIGHT, scan.w)) if given is not None]


def aliased(values: Sequence[Expr]) -> dict[str, Expr]:
    return {f"_x{index}": value for index, value in enumerate(values)}


def stacked(
    scan: Scan, rows: Query, kept: Sequence[str], picks: Sequence[Expr], constants: Mapping[str, Floats]
) -> Query:
    """`rows` once for each pick: its number as VARIABLE, its value as VALUE, and its own constants."""
    entries = carried(*scan.group_aliases, *kept)
    if len(picks) == 1:
        entries |= {alias: sql.learned(numbers[0]) for alias, numbers in constants.items()}
        return sql.select(entries | {VARIABLE: sql.integer(0), VALUE: picks[0]}, rows)
    table = {VARIABLE: [sql.integer(index) for index in range(len(picks))]}
    table |= {alias: [sql.learned(number) for number in numbers] for alias, numbers in constants.items()}
    is_each = (sql.compare(sql.column(VARIABLE), "=", number) for number in table[VARIABLE])
    entries |= carried(*table) | {VALUE: sql.case(*zip(is_each, picks, strict=True))}
    return sql.select(entries, rows, joins=[(scan.engine.literal_table(table, "_variables"), None)])


def placed(scan: Scan, groups: Groups, fetched: pa.Table) -> Ints:
    """The group of each fetched row."""
    own, group = scan.groups_of(fetched)
    place = groups.locate(own)[group]
    if np.any(place < 0):
        raise changed_between_scans()
    return place


def slots(scan: Scan, groups: Groups, fetched: pa.Table) -> tuple[Ints, Ints]:
    """The variable and the group of each fetched row."""
    return floats(fetched[VARIABLE]).astype(np.int64), placed(scan, groups, fetched)
