"""The cross-products of blocks of rows, by matrix products."""

import numpy as np

from indb.arrays import Bools, Floats, pooled
from indb.summaries.blocks import Blocks, held_mean, weighted_mean
from indb.summaries.centring import unit_for
from indb.summaries.cross_products import cancelled, diagonal, mirrored

_WORDS_AT_ONCE = 1 << 15

_GLANCE = 64
"""A gap among so many first rows spares the sum that would otherwise show it."""

# Past this share of missing values, gathering their rows takes longer than products with masks.
_FEW_GAPS = 0.07

# To subtract down to this share of a sum of squares loses one digit.
_LEAST_LEFT = 0.1


def pair_sums(blocks: Blocks, minimum: Floats, maximum: Floats) -> list[Floats]:
    """The `PAIR_FIELDS` of each block."""
    unit = unit_for(minimum, maximum)
    plain = not (blocks.weighted or (unit != 1).any())
    if plain and not np.isnan(blocks.values[:1, :, :_GLANCE]).any():
        total, count = (blocks.values @ mirrored(blocks.frequency))[..., 0], blocks.frequency.sum(axis=-1)
        if np.isfinite(total).all():
            return _complete(blocks, count[..., None], held_mean(total, count, minimum, maximum)[..., None])
    pairs = None
    if plain and not blocks.padded and np.isfinite(minimum).all() and np.isfinite(maximum).all():
        pairs = _less_gaps(blocks.values[0], minimum[0], maximum[0])
    pairs = pairs or _masked(blocks, minimum, maximum, unit)
    _recentre(blocks, unit, *pairs)
    # An infinity times a zero mask is NaN, even for a pair that shares no row.
    count = pairs[0]
    return pairs if count.all() else [*pairs[:3], *(np.where(count > 0, part, 0.0) for part in pairs[3:])]


def _complete(blocks: Blocks, count: Floats, centre: Floats) -> list[Floats]:
    """With no weight and nothing missing, one product per block gives every pair."""
    deviations = blocks.values if blocks.own else pooled(*blocks.values.shape)
    # In the order of the memory, which is twice as fast.
    values, centres, out = (part.swapaxes(0, 1) for part in (blocks.values, centre, deviations))
    np.subtract(values, np.ascontiguousarray(centres), out=out)
    if blocks.padded:
        out *= blocks.frequency[:, 0]
    products = deviations @ mirrored(deviations)
    narrow = (count, count, centre, deviations @ mirrored(blocks.frequency), diagonal(products)[..., None])
    return [*(np.broadcast_to(part, products.shape) for part in narrow), products]


def _less_gaps(values: Floats, minimum: Floats, maximum: Floats) -> list[Floats] | None:
    """One block's totals, less the rows that each variable lacks; None if those are many or weigh much."""
    p, size = values.shape
    absent = np.isnan(values)
    if not 0 < np.count_nonzero(absent) <= _FEW_GAPS * values.size:
        return None
    gaps = np.flatnonzero(absent)
    edges = np.searchsorted(gaps, np.arange(p + 1) * size)
    n_gaps, ones, deviations = np.diff(edges), np.ones(size), pooled(p, size)
    deviations[:] = values
    deviations.ravel()[gaps] = 0.0
    centre = held_mean(deviations @ ones, size - n_gaps, minimum, maximum)[:, None]
    deviations -= centre
    deviations.ravel()[gaps] = 0.0
    products = deviations @ deviations.T

    lacking, rows = np.flatnonzero(n_gaps), gaps - (np.arange(p) * size).repeat(n_gaps)
    lacked = deviations.take(rows, axis=1, mode="clip", out=pooled(p, len(rows)))
    sums, squares = (total[:, None].repeat(p, axis=1) for total in (deviations @ ones, diagonal(products)))
    sums[:, lacking] -= np.add.reduceat(lacked, edges[lacking], axis=1)
    squares[:, lacking] -= np.add.reduceat(np.square(lacked, out=lacked), edges[lacking], axis=1)
    if (squares < _LEAST_LEFT * diagonal(products)[:, None]).any():
        return None
    count = float(size) - np.add.outer(n_gaps, n_gaps)
    count[lacking[:, None], lacking] += _shared_rows(absent[None, lacking])[0]
    return [part[None] for part in (count, count, centre.repeat(p, axis=1), sums, squares, products)]


def _masked(blocks: Blocks, minimum: Floats, maximum: Floats, unit: Floats) -> list[Floats]:
    """Each variable with gaps has a mask of its present rows, and all the others share one."""
    n_blocks, p, size = blocks.values.shape
    present, row_weight = blocks.present(), blocks.frequency * blocks.weight
    has_gaps = np.asarray(~present.all(axis=-1).all(axis=0))
    has_mask = has_gaps.copy()
    has_mask[shared := has_gaps.argmin()] = True
    mask_of = (has_mask.cumsum() - 1)[np.where(has_gaps, np.arange(p), shared)]
    flags = present if has_mask.all() else present[:, has_mask]
    stack, mask = pooled(n_blocks, 2 * p, size), pooled(*flags.shape)
    deviations, spare = stack[:, :p], stack[:, p:]
    mask[:] = flags.view(np.uint8)
    if blocks.weighted:
        count = (mask * blocks.frequency) @ mirrored(mask)
        weight = (weights := mask * row_weight) @ mirrored(mask)
    else:
        count = weight = _shared_rows(flags & (row_weight > 0) if blocks.padded else flags)
        weights = mask * row_weight if blocks.padded else mask
    count, weight = (part[:, mask_of[:, None], mask_of] for part in (count, weight))

    # A double's bits times 0 or 1, as integers: the gaps become 0, several times as fast as by `where`.
    np.multiply(blocks.values.view(np.int64), present, out=deviations.view(np.int64))
    total = (deviations @ mirrored(row_weight))[..., 0]
    centre = held_mean(total, diagonal(weight), minimum, maximum)[..., None]
    deviations -= centre
    if has_gaps.any():
        deviations *= mask if has_mask.all() else present
    if (unit != 1).any():
        deviations /= unit[..., None]
    left = deviations if weights is mask else np.multiply(deviations, row_weight, out=spare)
    products = left @ mirrored(deviations)
    np.square(deviations, out=spare)
    powers = (stack @ mirrored(weights))[..., mask_of]
    return [count, weight, centre.repeat(p, axis=-1), powers[:, :p], powers[:, p:], products]


def _shared_rows(flags: Bools) -> Floats:
    """`flags @ mirrored(flags)`, by counting bits."""
    *lead, size = flags.shape
    words = np.zeros((*lead, -(-size // 64)), np.uint64)
    words.view(np.uint8)[..., : -(-size // 8)] = np.packbits(flags, axis=-1)
    shared = np.empty((*lead, lead[-1]))
    step = max(1, _WORDS_AT_ONCE // max(words.size, 1))
    for start in range(0, lead[-1], step):
        some = slice(start, start + step)
        shared[:, some, start:] = np.bitwise_count(words[:, some, None] & words[:, None, start:]).sum(
            -1, np.uint32
        )
        shared[:, start:, some] = mirrored(shared[:, some, start:])
    return shared


def _recentre(
    blocks: Blocks,
    unit: Floats,
    count: Floats,
    weight: Floats,
    centres: Floats,
    sums: Floats,
    squares: Floats,
    products: Floats,
) -> None:
    """Overwrite the pairs whose shared rows lie far from the centre with sums about their own."""
    block, first, second = np.nonzero(cancelled(count, weight, sums, squares))
    if not len(block):
        return
    both = ~np.isnan(blocks.values[block, first]) & ~np.isnan(blocks.values[block, second])
    pair_weight = both * blocks.frequency[block, 0] * blocks.weight[block, 0]
    own = []
    for i, j in ((first, second), (second, first)):
        values = blocks.values[block, i]
        least = np.min(values, axis=-1, where=both, initial=np.inf)
        centres[block, i, j] = middle = weighted_mean(values, both, pair_weight, least)
        own.append(np.where(both, values - middle[:, None], 0.0) / unit[block, i, None])
        sums[block, i, j] = np.vecdot(own[-1], pair_weight)
        squares[block, i, j] = np.vecdot(own[-1] ** 2, pair_weight)
    products[block, first, second] = products[block, second, first] = np.vecdot(own[0] * own[1], pair_weight)
