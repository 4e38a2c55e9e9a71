"""Sums of squares and cross-products, each pair over the rows where both are present."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indb.arrays import Bools, Floats, ratio
from indb.summaries.centring import Pooling, corrected, unit_for
from indb.summaries.groups import Groups

PAIR_FIELDS = ("count", "weight", "centre", "sums", "squares", "products")

_WORST_CANCELLATION = 1e3


def mirrored(pairs: Floats) -> Floats:
    """The same figure for the other variable of each pair."""
    return pairs.swapaxes(-1, -2)


def diagonal(pairs: Floats) -> Floats:
    return np.diagonal(pairs, axis1=-2, axis2=-1)


def cancelled(count: Floats, weight: Floats, sums: Floats, squares: Floats) -> Bools:
    """The pairs, above the diagonal, whose shared rows lie so far from the centre that digits are lost."""
    sound = squares <= _WORST_CANCELLATION * corrected(squares, sums, weight)
    return ~sound if sound.all() else np.triu(~(sound & sound.swapaxes(-1, -2)) & (count > 0), 1)


@dataclass(frozen=True, eq=False)
class CrossProducts:
    """`minimum` and `maximum` are (groups, variables), and the rest (groups, variables, variables).

    Entry [g, i, j] describes variable i on the rows that it shares with j. With d = (x - centre) / unit,
    `sums` is Σ w·dᵢ, `squares` is Σ w·dᵢ² and `products` is Σ w·dᵢ·dⱼ. A pair not asked for is NaN.
    """

    groups: Groups
    names: tuple[str, ...]
    minimum: Floats
    maximum: Floats
    count: Floats
    weight: Floats
    centre: Floats
    sums: Floats
    squares: Floats
    products: Floats

    @cached_property
    def unit(self) -> Floats:
        """(groups, variables, 1)."""
        return unit_for(self.minimum, self.maximum)[..., None]

    @property
    def infinite(self) -> Bools:
        return np.isinf(self.minimum) | np.isinf(self.maximum)

    @property
    def mean(self) -> Floats:
        return _finite(self.centre + ratio(self.sums, self.weight) * self.unit)

    @cached_property
    def unit_css(self) -> Floats:
        """Corrected sums of squares, in `unit`s."""
        return _finite(corrected(self.squares, self.sums, self.weight))

    @cached_property
    def unit_csscp(self) -> Floats:
        """Corrected cross-products, in `unit`s."""
        products = self.products - ratio(self.sums * mirrored(self.sums), self.weight, 0.0)
        varies = np.minimum(self.unit_css, mirrored(self.unit_css))
        products = np.where(varies > 0, products, varies)
        return np.where(np.eye(len(self.names), dtype=bool), self.unit_css, products)

    @property
    def css(self) -> Floats:
        return self.unit_css * self.unit * self.unit

    @property
    def csscp(self) -> Floats:
        return self.unit_csscp * self.unit * mirrored(self.unit)

    @property
    def correlation(self) -> Floats:
        spread = np.sqrt(self.unit_css)
        exact = (self.unit_csscp == self.unit_css) & (spread == mirrored(spread)) & (spread > 0)
        return np.where(exact, 1.0, np.clip(ratio(self.unit_csscp, spread * mirrored(spread)), -1, 1))

    def select(self, variables: Sequence[int]) -> "CrossProducts":
        index = np.array(variables, dtype=int)
        pairs = (getattr(self, name)[:, index[:, None], index] for name in PAIR_FIELDS)
        names = tuple(self.names[at] for at in index)
        return CrossProducts(self.groups, names, self.minimum[:, index], self.maximum[:, index], *pairs)

    @staticmethod
    def merge(parts: Sequence["CrossProducts"], pooling: Pooling | None = None) -> "CrossProducts":
        """The cross-products of all the parts' rows. A `pooling` sends their groups to others."""
        pooling = pooling or Pooling.across([part.groups for part in parts])
        lows, highs, products = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("minimum", "maximum", "products")
        )
        count, weight, centres, sums, squares = (
            _stacked([getattr(part, name) for part in parts]) for name in PAIR_FIELDS[:-1]
        )
        minimum, maximum = pooling.reduce(np.fmin, lows), pooling.reduce(np.fmax, highs)
        units, unit = unit_for(lows, highs)[..., None], unit_for(minimum, maximum)[pooling.group, :, None]
        centre = pooling.centre(centres, sums * units, weight)
        if np.any(units != unit):
            shrink = np.minimum(units / unit, 1.0)
            sums, squares, products = sums * shrink, squares * shrink**2, products * shrink * mirrored(shrink)
        shift = np.where(weight > 0, (centres - centre[pooling.group]) / unit, 0.0)
        moved = sums + weight * shift
        both = sums + moved
        # The shift's term is right once it is averaged with its mirror.
        products = pooling.total(products) + pooling.total_by_mirror(shift, both)
        products = (products + mirrored(products)) / 2
        totals = [pooling.total(part) for part in (count, weight, moved, squares + shift * both)]
        pairs = (
            np.broadcast_to(part, products.shape) for part in (*totals[:2], centre, *totals[2:], products)
        )
        return CrossProducts(pooling.groups, parts[0].names, minimum, maximum, *pairs)


def _stacked(parts: Sequence[Floats]) -> Floats:
    """One after another. An axis along which all are only broadcast, as with complete rows, has length 1."""
    spans = [slice(None if any(part.strides[axis] for part in parts) else 1) for axis in (1, 2)]
    return np.concatenate([part[:, *spans] for part in parts])


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
