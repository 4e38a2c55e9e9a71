"""Array types and the few array operations that every layer shares."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_MANY_TO_SORT = 1 << 17


def pooled(*shape: int) -> Floats:
    """An empty array from Arrow's pool, which reuses pages. Fresh ones cost more to fault in than to sum."""
    return np.frombuffer(pa.allocate_buffer(8 * math.prod(shape))).reshape(shape)


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """The quotient, or `otherwise` where the denominator is zero."""
    top, bottom = np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    if bottom.all():
        return np.asarray(top / bottom)
    quotient = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, dtype=float)
    np.divide(top, bottom, out=quotient, where=bottom != 0)
    return quotient


def run_starts(*sorted_keys: NDArray[Any]) -> Ints:
    """The index at which each run of equal keys begins."""
    begins = np.zeros(len(sorted_keys[0]), dtype=bool)
    begins[:1] = True
    for key in sorted_keys:
        begins[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(begins)


def sorting_order(values: Floats) -> Ints:
    """`np.argsort` of numbers, in half its time where they are many.

    A plain sort is far quicker, so it sorts integers that hold a value's leading digits and then its index.
    """
    if len(values) < _MANY_TO_SORT:
        return np.argsort(values)
    bits, low = len(values).bit_length(), values.min()
    scale = 2.0 ** (62 - bits) / (float(values.max()) - float(low) or math.inf)
    if not 0 < scale < math.inf:
        return np.argsort(values)
    order: Ints = ((values - low) * scale).astype(np.int64)
    order <<= bits
    order |= np.arange(len(values))
    order.sort()
    alike = np.flatnonzero((order[1:] ^ order[:-1]) < 1 << bits)
    order &= (1 << bits) - 1
    if np.any(values[order[alike]] > values[order[alike + 1]]):
        # Each run of like digits keeps its places, since the runs are in order.
        is_tied = np.zeros(len(values), bool)
        is_tied[alike] = is_tied[alike + 1] = True
        tied = order[is_tied]
        order[is_tied] = tied[np.argsort(values[tied])]
    return order


def distinct_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """One position for each distinct row of a matrix, in sorted order, and every row's rank among them."""
    order = np.lexsort(rows.T[::-1])
    starts = run_starts(*rows[order].T)
    rank = np.empty(len(rows), dtype=np.int64)
    rank[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
    return order[starts], rank


def running_totals(values: Floats, sorted_key: NDArray[Any]) -> Floats:
    """Cumulative sums that start afresh with each run of equal keys, so that no run costs another digits."""
    starts = run_starts(sorted_key)
    sizes = np.diff(starts, append=len(values))
    totals = np.empty(len(values))
    for size in np.unique(sizes):
        runs = starts[sizes == size, None] + np.arange(size)
        totals[runs] = values[runs].cumsum(axis=1)
    return totals
