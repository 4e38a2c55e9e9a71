"""The moment statistics of one variable, under each of SAS's variance divisors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indb.arrays import Bools, Floats, Ints, ratio
from indb.stats.vardef import variance_divisor
from indb.summaries.moments import Moments

_RANGE = (1e-280, 1e280)


@dataclass(frozen=True, eq=False)
class Shape:
    """Each figure has one entry per group. `moments` holds a single variable."""

    moments: Moments
    vardef: str

    @cached_property
    def n(self) -> Ints:
        return self.moments.count[:, 0].astype(np.int64)

    @property
    def sum_weights(self) -> Floats:
        return self.moments.weight[:, 0]

    @property
    def minimum(self) -> Floats:
        return self.moments.minimum[:, 0]

    @property
    def maximum(self) -> Floats:
        return self.moments.maximum[:, 0]

    @cached_property
    def mean(self) -> Floats:
        return self.moments.mean[:, 0]

    def mean_less(self, origin: float) -> Floats:
        """With the digits that a mean far from zero rounds away."""
        return (self.moments.centre[:, 0] - origin) + self.moments.offset[:, 0]

    @property
    def sum(self) -> Floats:
        return self.moments.centre[:, 0] * self.sum_weights + self.moments.offset[:, 0] * self.sum_weights

    @cached_property
    def _squares(self) -> Floats:
        """In the moments' unit, as is `_variance`, so that neither overflows."""
        return np.where(self.sum_weights > 0, self.moments.central(2)[:, 0], np.nan)

    @cached_property
    def _variance(self) -> Floats:
        return self._squares / variance_divisor(self.vardef, self.moments.count[:, 0], self.sum_weights)

    @property
    def _unit(self) -> Floats:
        return self.moments.unit[:, 0]

    @property
    def css(self) -> Floats:
        return self._squares * self._unit * self._unit

    @property
    def root_css(self) -> Floats:
        return np.sqrt(self._squares) * self._unit

    @property
    def uss(self) -> Floats:
        return self.css + self.sum * self.mean

    @property
    def variance(self) -> Floats:
        return self._variance * self._unit * self._unit

    @cached_property
    def std_dev(self) -> Floats:
        return np.sqrt(self._variance) * self._unit

    @property
    def cv(self) -> Floats:
        return 100 * ratio(self.std_dev, self.mean)

    @property
    def std_error(self) -> Floats:
        return self.if_unbiased(ratio(self.std_dev, np.sqrt(self.sum_weights)))

    def if_unbiased(self, figure: Floats) -> Floats:
        """Standard errors, limits and t tests are defined only for the divisor n − 1."""
        return figure if self.vardef == "df" else np.full_like(figure, np.nan)

    def _standardized(self, power: int) -> Floats:
        usable = self.vardef in ("df", "n") and ~self.out_of_range(power)
        return ratio(self.moments.central(power)[:, 0], np.where(usable, self._variance ** (power / 2), 0))

    def out_of_range(self, power: int) -> Bools:
        """Where the weights are so far from 1 that a double cannot hold the terms of this moment."""
        sizes = np.array([self.moments.sums[:, 0, power - 2, 0], self._variance ** (power / 2)])
        return np.asarray((self._variance > 0) & np.any((sizes < _RANGE[0]) | (sizes > _RANGE[1]), axis=0))

    @cached_property
    def skewness(self) -> Floats:
        n, cubes = self.moments.count[:, 0], self._standardized(3)
        return ratio(cubes, n) if self.vardef == "n" else ratio(n * cubes, (n - 1) * (n - 2))

    @cached_property
    def kurtosis(self) -> Floats:
        n, fourths = self.moments.count[:, 0], self._standardized(4)
        if self.vardef == "n":
            return ratio(fourths, n) - 3
        return ratio(n * (n + 1) * fourths - 3 * (n - 1) ** 3, (n - 1) * (n - 2) * (n - 3))
