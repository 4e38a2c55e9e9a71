"""The queries behind a `Cells` summary."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from indb import expressions as sql
from indb import limits
from indb.arrays import Floats
from indb.errors import Error
from indb.expressions import Expr, Query
from indb.planner.rows import BATCH_ROWS, merged
from indb.planner.saved import saved_cells
from indb.planner.scan import FREQUENCY, POSITION, WEIGHT, Key, Scan, floats
from indb.summaries.cells import Cells


def cells(
    scan: Scan, keys: Sequence[Key], purpose: str = "cell counts", first: bool = False, as_rows: bool = False
) -> Cells:
    """The counts of each combination of the keys in each BY group. `first` needs a `numbered` scan.

    With `as_rows` they stand in for the rows of continuous columns, and only `max_rows` bounds them.
    """
    if saved := scan.runner.saved:
        held = saved_cells(scan, saved, [key.name for key in keys], first)
        return held.margin([held.names.index(key.name) for key in keys])
    most = math.inf if as_rows else limits.MAX_CELLS
    if scan.runner.strategy == "stream" and scan.size:
        return _streamed(scan, keys, purpose, first, most)
    fetched = scan.runner.fetch(counts_query(scan, keys, first), purpose, most=most)
    _check_cells(len(fetched), most, [*scan.by, *keys])
    return cells_of(scan, keys, fetched)


def _check_cells(count: int, most: float, keys: Sequence[Key]) -> None:
    if count > most:
        raise Error(
            f"The levels of {', '.join(repr(key.column.name) for key in keys)} make more than the limit of "
            f"{most:,} cells. Join some with `formats`, or narrow the data with `where`."
        )


def few_cells(scan: Scan, keys: Sequence[Key], purpose: str, most: int, first: bool = False) -> Cells | None:
    """The cells, or None if there are more than `most`. No more than that are fetched to find out."""
    limit = min(most + 1, scan.runner.max_rows)
    fetched = scan.runner.fetch(sql.limited(counts_query(scan, keys, first), limit), purpose)
    return None if len(fetched) >= limit else cells_of(scan, keys, fetched)


def _entries(keys: Sequence[Key], first: bool) -> dict[str, Expr]:
    entries = {f"_k{index}": key.stored for index, key in enumerate(keys)}
    return entries | {"_first": sql.column(POSITION)} if first else entries


def counts_query(scan: Scan, keys: Sequence[Key], first: bool) -> Query:
    """The GROUP BY whose answer `cells_of` reads."""
    aggregates = {"_count": sql.total(scan.f)}
    if scan.w is not None:
        aggregates["_weight"] = sql.total(scan.f, scan.w)
    if first:
        aggregates["_earliest"] = sql.minimum(sql.column("_first"))
    aggregates |= {
        f"_least{at}": sql.minimum(sql.column(f"_k{at}")) for at, key in enumerate(keys) if key.least
    }
    grouping = [f"_k{at}" for at, key in enumerate(keys) if not key.least]
    return scan.summed(scan.rows(_entries(keys, first), stored_keys=True), aggregates, grouping)


def _optional(fetched: pa.Table | pa.RecordBatch, alias: str) -> Floats | None:
    return floats(fetched[alias]) if alias in fetched.column_names else None


def cells_of(scan: Scan, keys: Sequence[Key], fetched: pa.Table, whole: bool = True) -> Cells:
    count, weight = floats(fetched["_count"]), _optional(fetched, "_weight")
    values = {
        key.name: fetched[f"_least{index}" if key.least else f"_k{index}"] for index, key in enumerate(keys)
    }
    weight = count if weight is None else weight
    if whole:
        scan.counted(np.nansum(count))
    return Cells.of(*scan.groups_of(fetched), values, count, weight, _optional(fetched, "_earliest"))


def _streamed(scan: Scan, keys: Sequence[Key], purpose: str, first: bool, most: float) -> Cells:
    def counted(batch: pa.RecordBatch) -> Cells:
        count = np.ones(len(batch)) if scan.f is None else floats(batch[FREQUENCY])
        weight = count if scan.w is None else count * floats(batch[WEIGHT])
        values = {key.name: batch[f"_k{index}"] for index, key in enumerate(keys)}
        return Cells.of(*scan.groups_of(batch), values, count, weight, _optional(batch, "_first"))

    def merge(parts: Sequence[Cells]) -> Cells:
        whole = Cells.merge(parts)
        _check_cells(len(whole.count), most, [*scan.by, *keys])
        return whole

    scan.runner.need_rows(purpose)
    scan.runner.check_size(scan.size, purpose)
    batches = scan.runner.stream(scan.rows(_entries(keys, first), stored_keys=True), purpose, BATCH_ROWS)
    found = merged(map(counted, batches), merge)
    _check_cells(len(found.count), most, [*scan.by, *keys])
    scan.counted(found.count.sum())
    return found
