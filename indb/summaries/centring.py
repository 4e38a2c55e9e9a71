"""What keeps sums of powers exact: they are taken about a centre, and in a unit that cannot overflow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indb.arrays import Floats, Ints, ratio, run_starts
from indb.summaries.groups import Groups

ORDINARY = (1e-40, 1e40)
"""Magnitudes at which fourth powers of deviations neither overflow nor underflow."""

_ROUNDING = 1e-12


def unit_for(minimum: Floats, maximum: Floats) -> Floats:
    """The unit of a column's deviations: 1, unless its magnitude is extreme."""
    magnitude = np.maximum(np.abs(minimum), np.abs(maximum))
    extreme = ((magnitude > 0) & (magnitude < ORDINARY[0])) | (
        (magnitude > ORDINARY[1]) & (magnitude < np.inf)
    )
    return np.where(extreme, magnitude, 1.0)


def corrected(squares: Floats, sums: Floats, weight: Floats) -> Floats:
    """A sum of squares moved from the centre to the mean. What is left of a constant is exactly 0."""
    about_mean = squares - sums * ratio(sums, weight, 0.0)
    return np.where((about_mean <= _ROUNDING * squares) & (squares < np.inf), 0.0, about_mean)


@dataclass(frozen=True)
class Pooling:
    """Reduces parts, laid along the first axis, to the groups that they belong to. Each group has a part."""

    groups: Groups
    group: Ints
    order: Ints
    starts: Ints

    @staticmethod
    def of(groups: Groups, group: Ints) -> "Pooling":
        order = np.argsort(group, kind="stable")
        return Pooling(groups, group, order, run_starts(group[order]))

    @staticmethod
    def across(parts: Sequence[Groups]) -> "Pooling":
        groups, places = Groups.union(parts)
        return Pooling.of(groups, np.concatenate(places))

    @cached_property
    def _rounds(self) -> int:
        """How many times the parts run through all the groups in order; 0 if they do anything else."""
        size = len(self.starts)
        rounds = len(self.group) // size if size else 0
        return rounds if np.array_equal(self.group, np.tile(np.arange(size), rounds)) else 0

    def _by_round(self, parts: NDArray[Any]) -> NDArray[Any]:
        return parts.reshape(self._rounds, len(self.starts), *parts.shape[1:])

    def reduce(self, function: np.ufunc, parts: NDArray[Any]) -> Floats:
        if self._rounds:
            return np.asarray(function.reduce(self._by_round(parts), axis=0))
        return np.asarray(function.reduceat(parts[self.order], self.starts, axis=0))

    def total_by_mirror(self, left: Floats, right: Floats) -> Floats:
        """The total of left[i, j] · right[j, i]. A last axis of length 1 stands for every j."""
        if self._rounds and left.shape[-1] == right.shape[-1] == 1:
            first, second = (self._by_round(part[..., 0]).swapaxes(0, 1) for part in (left, right))
            return np.asarray(first.swapaxes(1, 2) @ second)
        return self.total(left * right.swapaxes(-1, -2))

    def total(self, parts: Floats) -> Floats:
        return self.reduce(np.add, parts)

    def centre(self, centres: Floats, sums: Floats, weight: Floats) -> Floats:
        """Each group's mean, from its parts' sums of deviations. It is exact for a constant."""
        anchor = np.nan_to_num(self.reduce(np.fmin, np.where(weight > 0, centres, np.nan)))
        moved = np.where(weight > 0, sums + weight * (centres - anchor[self.group]), 0.0)
        mean = anchor + ratio(self.total(moved), self.total(weight), 0.0)
        return np.where(np.isfinite(mean), mean, anchor)
