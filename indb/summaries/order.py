"""The few figures that a report needs from the sorted values of one variable."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from indb.arrays import Floats, Ints
from indb.summaries.values import Values, sort_apart, sorts_apart

PATTERN_RANKS = 20
"""How many ranks `SignedRanks.pattern` describes."""


@dataclass(frozen=True)
class SignedRanks:
    """Per group, the ranks of the distances from a centre, leaving out the values equal to it."""

    above: Ints
    below: Ints
    signed_sum: Floats
    """The mid-ranks of the values above, less those of the values below."""
    ties: Floats
    """Σ (t³ − t) over the runs of t equal distances."""
    pattern: Ints
    """Bit r − 1 is set where a run of equal distances ends at rank r ≤ PATTERN_RANKS."""

    @property
    def n(self) -> Ints:
        return self.above + self.below

    @classmethod
    def of(cls, values: Values, centre: float) -> "SignedRanks":
        runs = _distance_runs(values, centre)
        net, size = runs.weight, runs.count
        assert net is not None
        at_centre = runs.running[runs.search(np.arange(runs.n_groups), np.zeros(runs.n_groups), "right")]
        last = runs.running[1:] - runs.spread(at_centre)
        n = runs.running[runs.offsets[1:]] - at_centre
        above = (n + runs.total(net).astype(np.int64)) // 2
        tied = runs.keep((size > 1) & (last > 0))
        t = tied.count.astype(float)
        assert tied.weight is not None
        first = Values(runs.offsets, runs.value, last).keep((last > 0) & (last <= PATTERN_RANKS))
        signed_sum = runs.total(net * last) - tied.total(tied.weight * (t - 1) / 2)
        return cls(
            above, n - above, signed_sum, tied.total((t - 1) * t * (t + 1)), first.total(1 << first.count - 1)
        )

    def within(self, outer: "SignedRanks") -> "SignedRanks":
        """These joined with values that all lie farther from the centre."""
        return SignedRanks(
            self.above + outer.above,
            self.below + outer.below,
            self.signed_sum + outer.signed_sum + (outer.above - outer.below) * self.n.astype(float),
            self.ties + outer.ties,
            self.pattern | _kept(outer.pattern << np.minimum(self.n, PATTERN_RANKS)),
        )


def _distance_runs(values: Values, centre: float) -> Values:
    """The distinct distances from the centre. Each one's weight is how many lie above, less those below."""
    deviation = values.value - centre
    if values.n.sum() > 2 * len(deviation) or not sorts_apart(len(deviation), values.n_groups):
        signs = np.sign(deviation) * values.count
        return Values.tally(np.abs(deviation), values.group, values.n_groups, values.count, signs)
    # Sorting is several times quicker than finding the order, so the sign rides in the lowest bit.
    if values.n.sum() > len(deviation):
        deviation = deviation.repeat(values.count)
    offsets, keys = values.running[values.offsets], deviation.view(np.uint64) << 1
    keys |= deviation > 0
    if deviation.min(initial=0) < 0:
        sort_apart(keys, offsets)
    signs = (keys & 1).view(np.int64).astype(float) * 2 - 1
    keys >>= 1
    distance = keys.view(float)
    signs[distance == 0] = 0
    return Values.of_sorted(offsets, distance, None, signs)


def _kept(pattern: Ints) -> Ints:
    return pattern & ((1 << PATTERN_RANKS) - 1)


@dataclass(frozen=True)
class OrderRequest:
    """What is wanted of one variable, whose groups hold `n` observations."""

    n: Ints
    ranks: Ints
    """(groups, k): order statistics, counted from 1."""
    shares: Floats = field(default_factory=lambda: np.empty(0))
    """Weighted quantiles, as shares of the total weight."""
    centre: float | None = None
    """Where to measure signed ranks from."""
    modes: int = 0
    """0 for no mode, 1 for the lowest, 2 for all of them."""
    ends: int = 0
    """Distinct values at each end."""


@dataclass(frozen=True)
class OrderSummary:
    """The answer to an OrderRequest, of a size that does not depend on the number of rows."""

    at_ranks: Floats
    at_shares: Floats
    notable: Values
    """At least the modes and the ends that were asked for."""
    distinct: Ints
    signs: SignedRanks | None

    @classmethod
    def of(cls, values: Values, request: OrderRequest) -> "OrderSummary":
        return cls(
            values.at_ranks(request.ranks),
            at_shares(values, request.shares),
            _notable(values, request),
            values.sizes,
            None if request.centre is None else SignedRanks.of(values, request.centre),
        )

    @classmethod
    def of_shells(cls, shells: Iterable[Values], request: OrderRequest) -> "OrderSummary":
        """Fold unweighted values that come in bands of distance from the centre, the farthest first."""
        whole = cls.of(Values.tally([], [], len(request.n)), request)
        low, high = np.zeros_like(request.n), request.n
        for shell in shells:
            middle = shell.search(np.arange(len(low)), np.full(len(low), request.centre or 0.0))
            below = shell.running[middle] - shell.running[shell.offsets[:-1]]
            from_low = request.ranks - low[:, None]
            from_high = request.ranks - (high - shell.n)[:, None]
            on_high_side = np.where(from_high > below[:, None], from_high, 0)
            ranks = np.where(from_low <= below[:, None], from_low, on_high_side)
            part = cls.of(shell, replace(request, ranks=ranks))
            whole = cls(
                np.fmax(whole.at_ranks, part.at_ranks),
                whole.at_shares,
                _notable(whole.notable + part.notable, request),
                whole.distinct + part.distinct,
                part.signs.within(whole.signs) if part.signs and whole.signs else None,
            )
            low, high = low + below, high - (shell.n - below)
        return whole


def share_tolerance(n: Ints) -> Floats:
    """How near a running share of n weights must be to count as equal: the rounding of their sum,
    but only a sliver of one observation."""
    epsilon = np.finfo(float).eps
    return np.minimum((n + 4) * epsilon, 4 * epsilon + 1e-4 / np.maximum(n, 1))


def at_shares(values: Values, shares: Floats) -> Floats:
    """Weighted quantiles: the value at which the running weight passes each share, or the mean of
    two neighbours where it stops exactly there. Values with no weight play no part."""
    found = np.full((values.n_groups, len(shares)), np.nan)
    if values.weight is None or not len(shares):
        return found
    weighty = values.keep(values.weight > 0)
    filled = np.flatnonzero(weighty.sizes)[:, None]
    slack = share_tolerance(values.n[filled])
    running = Values(weighty.offsets, weighty.cumulative_share, weighty.count)
    first = running.search(filled, shares - slack)
    last = np.minimum(running.search(filled, shares + slack, "right"), weighty.offsets[filled + 1] - 1)
    found[filled[:, 0]] = (weighty.value[first] + weighty.value[last]) / 2
    return found


def bin_counts(values: Values, edges: Floats, right: bool) -> tuple[Floats, Floats]:
    """Observations and weight below, between and beyond each group's ascending edges."""
    cuts = values.search(np.arange(values.n_groups)[:, None], edges, "right" if right else "left")
    sizes = np.diff(np.column_stack([values.offsets[:-1], cuts, values.offsets[1:]])).astype(np.int64)
    bins = np.repeat(np.arange(sizes.size), sizes.ravel())
    counts = np.bincount(bins, values.count, sizes.size).reshape(sizes.shape).astype(float)
    if values.weight is None:
        return counts, counts
    return counts, np.bincount(bins, values.weight, sizes.size).reshape(sizes.shape).astype(float)


def modes(values: Values, lowest_only: bool = False) -> Values:
    """The commonest values of each group in which some value repeats."""
    top = np.maximum(values.reduce(np.maximum, values.count, 0), 2)
    commonest = values.keep(values.count == values.spread(top))
    return ends(commonest, 1, 0) if lowest_only else commonest


def ends(values: Values, lowest: int, highest: int) -> Values:
    """The first and last distinct values of each group."""
    return values.keep(_at_ends(values, lowest, highest))


def _at_ends(values: Values, lowest: int, highest: int) -> np.ndarray:
    place = np.arange(len(values.value)) - values.spread(values.offsets[:-1])
    return np.asarray((place < lowest) | (place >= values.spread(values.sizes - highest)))


def _notable(values: Values, request: OrderRequest) -> Values:
    commonest = modes(values, lowest_only=request.modes < 2)
    if not request.ends:
        return commonest
    chosen = _at_ends(values, request.ends, request.ends)
    chosen[values.search(commonest.group, commonest.value)] = True
    return values.keep(chosen)
