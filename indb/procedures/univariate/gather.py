"""Everything that the report needs of the variables' order, asked for at once so that they share scans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from indb.arrays import Floats, Ints
from indb.expressions import Expr
from indb.planner.order.extremes import ExtremeRows, Extremes
from indb.planner.order.rows import per_scan
from indb.planner.order.variables import Held, order_summaries
from indb.procedures.univariate.options import Wanted
from indb.procedures.univariate.sample import Sample
from indb.stats.univariate.rank_limits import RankLimits, rank_limits
from indb.stats.univariate.robust_means import inner_ranks, tail_count
from indb.summaries.order import OrderSummary

_LARGE_GROUP = 2_000
"""Groups of this mean size repay a join that gives each its own bounds on the extreme rows."""


@dataclass(frozen=True)
class Gathered:
    """One variable's summaries."""

    sample: Sample
    mu0: float
    order: OrderSummary
    limits: RankLimits | None
    at: Mapping[str | float, Floats]
    """Order statistics: at the "limits", the "extremes", just "inside" those, and past each trimmed tail."""
    extremes: Extremes | None = None


def _ranks(sample: Sample, wanted: Wanted, limits: RankLimits | None) -> dict[str | float, Ints]:
    n, depth = sample.n[:, None], np.arange(min(wanted.nextrobs, sample.n.max(initial=0)))
    ranks: dict[str | float, Ints] = {
        "percentiles": sample.percentile_request(wanted.all_percents).ranks,
        "extremes": np.hstack([0 * n + depth + 1, n - depth]),
        "inside": np.hstack([0 * n + 2 * len(depth) + 1, n - 2 * len(depth)])[:, : 2 * len(depth)],
    }
    if limits is not None:
        ranks["limits"] = np.hstack([limits.low, limits.high])
    for amount, _ in (*wanted.trimmed, *wanted.winsorized):
        ranks[amount] = inner_ranks(sample.n, tail_count(sample.n, amount))
    return ranks


def gather(samples: Sequence[Sample], wanted: Wanted, mu0: Mapping[str, float]) -> list[Gathered]:
    limits = [
        rank_limits(one.n, wanted.percents, wanted.cipctldf) if wanted.cipctldf else None for one in samples
    ]
    ranks = [_ranks(one, wanted, own) for one, own in zip(samples, limits, strict=True)]
    requests = {
        one.variable: replace(
            one.percentile_request(wanted.all_percents),
            ranks=np.hstack(list(own.values())),
            centre=None if one.weighted else mu0[one.name],
            modes=1 + wanted.modes,
            ends=wanted.nextrval,
        )
        for one, own in zip(samples, ranks, strict=True)
    }
    found = []
    for one, order, own, own_limits in zip(samples, order_summaries(requests), ranks, limits, strict=True):
        cuts = np.cumsum([part.shape[1] for part in own.values()])[:-1]
        at = dict(zip(own, np.hsplit(order.at_ranks, cuts), strict=True))
        one.learn_percentiles(wanted.all_percents, at["percentiles"], order.at_shares)
        found.append(Gathered(one, mu0[one.name], order, own_limits, at))
    return found


def with_extreme_rows(
    found: Sequence[Gathered], rows: ExtremeRows, values: Mapping[str, Expr]
) -> list[Gathered]:
    """The same, with the rows behind the extreme values."""
    extremes: dict[str, Extremes] = {}
    for one in found:
        variable = one.sample.variable
        if isinstance(variable, Held) and variable.rows is not None:
            extremes[variable.name] = rows.among(variable.rows, variable.name, _bounds(one, rows, apart=True))
    for some in per_scan([one for one in found if one.sample.name not in extremes]):
        names, n = [one.sample.name for one in some], some[0].sample.n
        apart = rows.scan.engine.windows and rows.scan.f is None and n.sum() >= _LARGE_GROUP * len(n)
        bounds = np.stack([_bounds(one, rows, apart) for one in some], axis=1)
        few = rows.scan.f is None and all(map(_ties_end, some, bounds.swapaxes(0, 1)))
        fetched = rows.fetch(some[0].sample.groups, [values[name] for name in names], bounds, few)
        extremes.update(zip(names, fetched, strict=True))
    return [replace(one, extremes=extremes[one.sample.name]) for one in found]


def _ties_end(found: Gathered, bounds: Floats) -> bool:
    """Whether no group has more than twice the wanted rows at or past either bound."""
    inside = found.at["inside"]
    return bool(inside.size and np.all((inside[:, 0] > bounds[:, 0]) & (inside[:, 1] < bounds[:, 1])))


def _bounds(found: Gathered, rows: ExtremeRows, apart: bool) -> Floats:
    """How far in the extreme rows reach, as (groups, 2): each group's own `apart`, or else the farthest."""
    low, high = np.hsplit(found.at["extremes"], 2)
    if rows.scan.f is not None:  # ranks then count observations, and not rows
        low, high = found.sample.maximum[:, None], found.sample.minimum[:, None]
    axis, bounds = 1 if apart else None, np.empty((len(low), 2))
    bounds[:, 0] = np.fmax.reduce(low, axis, initial=np.nan)
    bounds[:, 1] = np.fmin.reduce(high, axis, initial=np.nan)
    return np.where(np.isnan(bounds), 0, bounds)
