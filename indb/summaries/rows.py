"""Rows that had to leave the database, and the summaries of a batch of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indb.arrays import Floats, Ints
from indb.summaries.block_products import pair_sums
from indb.summaries.blocks import Blocks, held_mean, weighted_mean
from indb.summaries.centring import Pooling, unit_for
from indb.summaries.cross_products import CrossProducts
from indb.summaries.groups import Groups
from indb.summaries.moments import WEIGHT_POWERS, Moments


@dataclass(frozen=True, eq=False)
class Rows:
    """`values` is (variables, rows), with NaN for missing. `frequency` and `weight` are None where all 1."""

    groups: Groups
    names: tuple[str, ...]
    group: Ints
    values: Floats
    frequency: Floats | None = None
    weight: Floats | None = None

    @staticmethod
    def concatenate(parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        groups, places = Groups.union([part.groups for part in parts])
        group = np.zeros(sum(len(part.group) for part in parts), np.int64)
        if groups.names:
            np.concatenate([place[part.group] for place, part in zip(places, parts, strict=True)], out=group)
        frequency, weight = (
            None if getattr(parts[0], name) is None else np.concatenate([getattr(p, name) for p in parts])
            for name in ("frequency", "weight")
        )
        values = np.concatenate([part.values for part in parts], axis=1)
        return Rows(groups, parts[0].names, group, values, frequency, weight)

    def moments(self) -> Moments:
        if len(self.groups) == 1 and self.frequency is None and self.weight is None and len(self.group):
            return self._plain_moments()
        blocks = self._blocks()
        present = blocks.present()
        frequency = blocks.frequency * present
        minimum, maximum = blocks.extremes()
        centre = weighted_mean(blocks.values, present, frequency * blocks.weight, minimum)
        deviations = np.where(present, blocks.values - centre[..., None], 0.0)
        deviations /= unit_for(minimum, maximum)[..., None]
        sums = np.zeros((*centre.shape, len(WEIGHT_POWERS), 5))
        for family, weight_power in enumerate(WEIGHT_POWERS):
            term = frequency * blocks.weight**weight_power
            for power in range(family + 3):
                sums[..., family, power] = term.sum(axis=-1)
                term = term * deviations
        count = frequency.sum(axis=-1)
        missing = blocks.frequency.sum(axis=-1) - count
        parts = Moments(self.groups, self.names, count, missing, minimum, maximum, centre, sums)
        return Moments.merge([parts], Pooling.of(self.groups, blocks.group))

    def _plain_moments(self) -> Moments:
        """The common case of one unweighted group, in a few passes over the values."""
        minimum, maximum = np.fmin.reduce(self.values, axis=1), np.fmax.reduce(self.values, axis=1)
        total, missing = self.values.sum(axis=1), np.zeros(len(self.names))
        if np.isnan(total).any():
            absent = np.isnan(self.values)
            total, missing = np.nansum(self.values, axis=1), absent.sum(axis=1, dtype=float)
        count = len(self.group) - missing
        centre = held_mean(total, count, minimum, maximum)
        deviations = self.values - centre[:, None]
        if missing.any():
            deviations[absent] = 0.0
        if np.any((unit := unit_for(minimum, maximum)) != 1):
            deviations /= unit[:, None]
        squares = np.square(deviations)
        powers = [
            deviations.sum(axis=1),
            squares.sum(axis=1),
            *(np.vecdot(squares, d) for d in (deviations, squares)),
        ]
        sums = np.column_stack([count, *powers])[:, None].repeat(len(WEIGHT_POWERS), axis=1)
        return Moments(
            self.groups, self.names, *(a[None] for a in (count, missing, minimum, maximum, centre, sums))
        )

    def cross_products(self, overwrite: bool = False) -> CrossProducts:
        """With `overwrite`, `values` may be spoilt."""
        blocks = self._blocks(overwrite)
        minimum, maximum = blocks.extremes()
        pairs = pair_sums(blocks, minimum, maximum)
        parts = CrossProducts(self.groups, self.names, minimum, maximum, *pairs)
        if len(minimum) == len(self.groups):
            return parts
        return CrossProducts.merge([parts], Pooling.of(self.groups, blocks.group))

    def _blocks(self, own: bool = False) -> Blocks:
        return Blocks.of(len(self.groups), self.group, self.values, self.frequency, self.weight, own)
