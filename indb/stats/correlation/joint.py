"""Two variables' distinct pairs of values, from which every rank statistic is computed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indb.arrays import Floats, Ints, run_starts, sorting_order


def group_totals(values: Floats, group: Ints, n_groups: int) -> Floats:
    if n_groups == 1:
        return np.array([values.sum()])
    return np.bincount(group, values, n_groups).astype(float, copy=False)


def running_within(values: Floats, *keys: Ints) -> Floats:
    """The sum of the earlier values in each run of equal keys."""
    before = np.cumsum(values)
    before -= values
    starts = run_starts(*keys)
    return (
        before
        if len(starts) <= 1
        else before - np.repeat(before[starts], np.diff(starts, append=len(values)))
    )


@dataclass(frozen=True)
class Ranked:
    """A variable's levels, ordered by group and then by value, and each row's `code`: -1 where missing."""

    code: Ints
    level_group: Ints
    level_value: Floats
    level_count: Floats

    @staticmethod
    def of(values: Floats, group: Ints, n_groups: int, frequency: Floats | None) -> "Ranked":
        missing = np.isnan(values)
        if missing.any():
            rows = np.flatnonzero(~missing)
            order = rows[sorting_order(values[rows])]
        else:
            order = sorting_order(values)
        if n_groups > 1:
            order = order[np.argsort(group[order].astype(np.min_scalar_type(n_groups)), kind="stable")]
        ordered, groups = values[order], group[order] if n_groups > 1 else group[: len(order)]
        starts = run_starts(ordered, groups)
        code = np.full(len(values), -1)
        if len(starts) == len(order):
            code[order] = starts
            return Ranked(
                code, groups, ordered, np.ones(len(order)) if frequency is None else frequency[order]
            )
        rows_each = np.diff(starts, append=len(order))
        code[order] = np.repeat(np.arange(len(starts)), rows_each)
        count = rows_each.astype(float) if frequency is None else np.add.reduceat(frequency[order], starts)
        return Ranked(code, groups[starts], ordered[starts], count)


@dataclass(frozen=True)
class Margin:
    """One variable of a `Joint`: each cell's level, and each level's group, value and count."""

    code: Ints
    group: Ints
    value: Floats
    ties: Floats

    @cached_property
    def below(self) -> Floats:
        """The observations of its group below each level."""
        return running_within(self.ties, self.group)

    @cached_property
    def midrank(self) -> Floats:
        return self.below + (self.ties + 1) / 2

    @cached_property
    def place(self) -> Ints:
        """Each level's index among those of its group that occur."""
        return running_within((self.ties > 0).astype(float), self.group).astype(np.int64)


@dataclass(frozen=True)
class Joint:
    """The cells on which both variables are present, ordered by group, then x, then y."""

    n_groups: int
    x: Margin
    y: Margin
    count: Floats

    @staticmethod
    def of(x: Ranked, y: Ranked, frequency: Floats | None, n_groups: int) -> "Joint":
        shift = len(y.level_value).bit_length()
        packed = (x.code << shift) | y.code
        if frequency is None:
            packed.sort()
        else:
            order = np.argsort(packed)
            packed, frequency = packed[order], frequency[order]
        first = np.searchsorted(packed, 0)
        cells, weights = (
            packed[first:],
            np.ones(len(packed) - first) if frequency is None else frequency[first:],
        )
        if np.any(cells[1:] == cells[:-1]):
            starts = run_starts(cells)
            cells, weights = cells[starts], np.add.reduceat(weights, starts)
        margins = (
            Margin(
                code,
                levels.level_group,
                levels.level_value,
                group_totals(weights, code, len(levels.level_value)) if first else levels.level_count,
            )
            for code, levels in ((cells >> shift, x), (cells & ((1 << shift) - 1), y))
        )
        return Joint(n_groups, next(margins), next(margins), weights)

    @cached_property
    def group(self) -> Ints:
        return self.x.group[self.x.code] if self.n_groups > 1 else np.zeros(len(self.count), np.int64)

    @cached_property
    def n(self) -> Floats:
        return self.total(self.count)

    def total(self, per_cell: Floats) -> Floats:
        return group_totals(per_cell, self.group, self.n_groups)

    def per_level(self, margin: Margin, per_group: Floats) -> Floats:
        """One number per group, in a shape that broadcasts against the levels."""
        return per_group[margin.group] if self.n_groups > 1 else per_group

    def level_total(self, margin: Margin, per_level: Floats) -> Floats:
        return group_totals(per_level, margin.group, self.n_groups)

    def n_levels(self, margin: Margin) -> Ints:
        return np.bincount(margin.group[margin.ties > 0], minlength=self.n_groups)
