"""Rows cut into equal blocks of one group each, so that one batched operation serves every group."""

from dataclasses import dataclass

import numpy as np

from indb.arrays import Bools, Floats, Ints, pooled, ratio

# Up to this many times the typical group's rows, the largest group sets the size of a block.
_EVEN = 1.5


@dataclass(frozen=True)
class Blocks:
    """`values` is (blocks, variables, size), and `frequency` and `weight` (blocks, 1, size).

    Padding repeats a row of its block at frequency 0. `own` values may be overwritten.
    """

    group: Ints
    values: Floats
    frequency: Floats
    weight: Floats
    weighted: bool
    padded: bool
    own: bool

    @staticmethod
    def of(
        n_groups: int, group: Ints, values: Floats, frequency: Floats | None, weight: Floats | None, own: bool
    ) -> "Blocks":
        weighted = frequency is not None or weight is not None
        if n_groups <= 1:
            ones = np.ones(len(group))
            masses = (ones if given is None else given for given in (frequency, weight))
            lead = [array[None][:n_groups] for array in (values, *(mass[None] for mass in masses))]
            return Blocks(np.arange(n_groups), lead[0], lead[1], lead[2], weighted, padded=False, own=own)
        owner, source, real = _layout(n_groups, group)
        gathered = values.take(source, axis=1, mode="clip", out=pooled(len(values), *source.shape))
        counts = real.astype(float) if frequency is None else frequency[source] * real
        weights = np.ones(source.shape) if weight is None else weight[source]
        return Blocks(
            owner, gathered.swapaxes(0, 1), counts[:, None], weights[:, None], weighted, padded=True, own=True
        )

    def present(self) -> Bools:
        return np.asarray(self.values == self.values)

    def extremes(self) -> tuple[Floats, Floats]:
        n_blocks, p, size = self.values.shape
        if not self.values.size:
            return np.full((n_blocks, p), np.nan), np.full((n_blocks, p), np.nan)
        # On short blocks `reduceat` takes a quarter of the time of `reduce`.
        end_to_end, starts = self.values.swapaxes(0, 1).reshape(p, -1), np.arange(n_blocks) * size
        low, high = (end.reduceat(end_to_end, starts, axis=1).T for end in (np.fmin, np.fmax))
        return np.ascontiguousarray(low), np.ascontiguousarray(high)


def _layout(n_groups: int, group: Ints) -> tuple[Ints, Ints, Bools]:
    """Each block's group; and for each place in it, a row and whether that is more than padding."""
    sizes = np.bincount(group, minlength=n_groups)
    typical = len(group) / n_groups
    size = int(sizes.max() if sizes.max() <= _EVEN * typical else np.ceil(typical / 2))
    per_group = -(-sizes // size)
    owner = np.repeat(np.arange(n_groups), per_group)
    within = np.arange(len(owner)) - (np.cumsum(per_group) - per_group)[owner]
    ends = np.cumsum(sizes)[owner]
    place = (ends - sizes[owner] + within * size)[:, None] + np.arange(size)
    real = place < ends[:, None]
    # NumPy's stable sort is a radix sort for narrow integers.
    order = np.argsort(group.astype(np.min_scalar_type(n_groups)), kind="stable")
    return owner, order.take(np.minimum(place, ends[:, None] - 1, out=place)), real


def weighted_mean(values: Floats, present: Bools, weight: Floats, minimum: Floats) -> Floats:
    """A weighted mean along the last axis that is exact for a constant, and 0 where there is none."""
    above = np.where(present, values - minimum[..., None], 0.0)
    mean = minimum + ratio(np.vecdot(above, weight), weight.sum(axis=-1), 0.0)
    return np.where(np.isfinite(mean), mean, 0.0)


def held_mean(total: Floats, weight: Floats, minimum: Floats, maximum: Floats) -> Floats:
    """The mean, which the extremes make exact for a constant; 0 where there is none."""
    mean = np.fmin(np.fmax(ratio(total, weight), minimum), maximum)
    return np.where(np.isfinite(mean), mean, 0.0)
