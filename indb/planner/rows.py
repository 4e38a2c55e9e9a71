"""The fallback: rows leave the database, in bounded batches and with only the columns needed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cache
from itertools import islice
from typing import Protocol, TypeVar

import numpy as np
import pyarrow as pa
from threadpoolctl import ThreadpoolController

from indb import expressions as sql
from indb.arrays import Floats, Ints, pooled
from indb.expressions import Expr
from indb.planner.scan import FREQUENCY, WEIGHT, Scan, check_count, check_groups, floats, with_nan
from indb.summaries.groups import Groups
from indb.summaries.rows import Rows

BATCH_ROWS = 1 << 17

_ROWS_PER_GROUP = 160
_MERGE_BYTES = 1 << 23
_MERGE_PARTS = 64

_DOUBLE = pa.float64()
_NAN_WHERE_NULL = np.where(np.arange(256)[:, None] >> np.arange(8) & 1, 1.0, np.nan)
"""The factors for the eight values behind each byte of a validity bitmap."""


def row_batches(
    scan: Scan,
    values: Mapping[str, Expr],
    purpose: str,
    batch_rows: int = BATCH_ROWS,
    most_rows: int = 0,
) -> Iterator[Rows]:
    """At least one batch, empty where no row is kept. It is refused under `pushdown` or past `max_rows`.

    Where BY groups prove many, batches are joined, up to about `most_rows`, so that each group has some rows.
    """
    scan.runner.need_rows(purpose)
    scan.runner.check_size(scan.size_bound, purpose)
    aliases = [f"_x{index}" for index in range(len(values))]
    query = scan.rows(dict(zip(aliases, map(with_nan, values.values()), strict=True)), stored_keys=True)
    seen, total = 0, 0.0
    for batch, groups, group in _grouped(scan, scan.runner.stream(query, purpose, batch_rows), most_rows):
        seen += batch.num_rows
        matrix = _matrix(batch.columns[batch.num_columns - len(aliases) :], batch.num_rows)
        frequency = None if scan.f is None else floats(batch[FREQUENCY])
        if frequency is not None:
            check_count(total := total + frequency.sum())
        yield Rows(
            groups, tuple(values), group, matrix, frequency, None if scan.w is None else floats(batch[WEIGHT])
        )
    scan.counted(seen, frequencies=False)
    if not seen:
        keys = scan.engine.describe(scan.engine.render(sql.select(None, query)))
        groups, group = scan.groups_of(pa.table({key.name: pa.array([], key.type) for key in keys}))
        yield Rows(groups, tuple(values), group, np.empty((len(values), 0)))


def _grouped(
    scan: Scan, batches: Iterator[pa.RecordBatch], most_rows: int
) -> Iterator[tuple[pa.RecordBatch, Groups, Ints]]:
    wanted = 0
    for first in batches:
        more = list(islice(batches, max(wanted // max(len(first), 1) - 1, 0)))
        # A driver that infers types may give a batch of only missing levels another one.
        alike = more and all(other.schema == first.schema for other in more)
        for batch in [pa.concat_batches([first, *more])] if alike else [first, *more]:
            groups, group = scan.groups_of(batch)
            wanted = min(_ROWS_PER_GROUP * len(groups), most_rows)
            yield batch, groups, group


def _matrix(columns: Sequence[pa.Array], rows: int) -> Floats:
    """(columns, rows) with NaN for NULL, in memory of its own."""
    if not columns or not rows:
        return np.empty((len(columns), rows))
    joined = pa.concat_arrays([c if c.type == _DOUBLE else c.cast(_DOUBLE, safe=False) for c in columns])
    validity, data = joined.buffers()
    values = np.frombuffer(data, count=len(joined))
    if joined.null_count:
        # Arrow's own conversion tests each value, and takes four times as long.
        eights = np.frombuffer(validity, np.uint8, -(-len(values) // 8))
        factors = _NAN_WHERE_NULL.take(eights, axis=0, mode="clip", out=pooled(len(eights), 8))
        with np.errstate(invalid="ignore"):
            values *= factors.ravel()[: len(values)]
    return values.reshape(len(columns), rows)


def fetch_rows(scan: Scan, values: Mapping[str, Expr], purpose: str) -> Rows:
    """Every kept row at once."""
    rows = Rows.concatenate(list(row_batches(scan, values, purpose)))
    check_groups(rows.groups)
    return rows


class _Grouped(Protocol):
    @property
    def groups(self) -> Groups: ...


Part = TypeVar("Part", bound=_Grouped)


def merged(parts: Iterable[Part], merge: Callable[[Sequence[Part]], Part]) -> Part:
    """The summaries of batches as one, with memory bounded by a multiple of the result's."""
    pending: list[Part] = []
    sizes: list[int] = []
    with one_blas_thread():
        for part in parts:
            pending.append(part)
            sizes.append(_bytes(part))
            if sum(sizes[1:]) >= max(2 * sizes[0], _MERGE_BYTES * (len(pending) < _MERGE_PARTS)):
                pending = [merge(pending)]
                sizes = [_bytes(pending[0])]
                check_groups(pending[0].groups)
    whole = merge(pending) if len(pending) > 1 else pending[0]
    check_groups(whole.groups)
    return whole


def _bytes(part: object) -> int:
    """The memory of its arrays, apart from those that are only broadcast."""
    return sum(
        held.nbytes for held in vars(part).values() if isinstance(held, np.ndarray) and held.strides[-1]
    )


def one_blas_thread() -> AbstractContextManager[object]:
    """BLAS's idle threads spin, and take the cores from an embedded database that is still scanning."""
    limited: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limited


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
