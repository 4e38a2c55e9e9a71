"""From one variable's summaries to its rows of UNIVARIATE's tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from indb.arrays import Bools, Floats, ratio
from indb.procedures.univariate import layouts
from indb.procedures.univariate.distribution_tables import Writer
from indb.procedures.univariate.gather import Gathered
from indb.procedures.univariate.options import Wanted
from indb.procedures.univariate.sample import Sample
from indb.stats.univariate import intervals, location
from indb.stats.univariate.intervals import Confidence
from indb.stats.univariate.robust_means import Winsorized, tail_count
from indb.stats.univariate.robust_scale import robust_scale
from indb.stats.univariate.shape import Shape
from indb.summaries.order import modes

_MOMENTS = (
    "n", "sum_weights", "sum", "mean", "std_dev", "variance", "skewness", "kurtosis", "uss", "css", "cv",
    "std_error",
)  # fmt: skip
_KEYWORDS = {
    "n_missing": "nmiss",
    "sum_weights": "sumwgt",
    "std_dev": "std",
    "variance": "var",
    "std_error": "stdmean",
    "iqr": "qrange",
}
_TEST_KEYWORDS = {"t": ("t", "probt"), "sign": ("msign", "probm"), "signed_rank": ("signrank", "probs")}
_PERCENT_KEYWORDS = {"p1": 1, "p5": 5, "p10": 10, "q1": 25, "q3": 75, "p90": 90, "p95": 95, "p99": 99}


def _labelled(key: str, rows: Mapping[str, tuple[Floats, ...]], *names: str) -> dict[str, Any]:
    """Columns shaped (groups, labels), from the figures of each label."""
    columns = (np.column_stack(figures) for figures in zip(*rows.values(), strict=True))
    return {key: np.array([list(rows)]), **dict(zip(names, columns, strict=True))}


@dataclass(frozen=True, eq=False)
class Figures:
    out: Writer
    found: Gathered
    wanted: Wanted

    @property
    def sample(self) -> Sample:
        return self.found.sample

    @cached_property
    def _moments(self) -> dict[str, Floats]:
        figures = {name: getattr(self.sample, name) for name in _MOMENTS}
        return figures | {"n_missing": self.sample.moments.missing[:, 0]}

    @cached_property
    def _measures(self) -> dict[str, Floats]:
        sample = self.sample
        q1, median, q3 = sample.percentiles([25, 50, 75]).T
        mode = modes(self.found.order.notable).at_ranks(np.ones_like(sample.n)[:, None])[:, 0]
        spread = {"min": sample.minimum, "max": sample.maximum, "range": sample.maximum - sample.minimum}
        shared = {name: self._moments[name] for name in ("mean", "std_dev", "variance")}
        return shared | spread | {"median": median, "mode": mode, "iqr": q3 - q1}

    @cached_property
    def _tests(self) -> dict[str, tuple[Floats, ...]]:
        sample, signs = self.sample, self.found.order.signs
        t = location.t_test(sample.mean_less(self.found.mu0), sample.std_error, sample.n - 1)
        if signs is None:
            return {"t": t}
        return {"t": t, "sign": location.sign_test(signs), "signed_rank": location.signed_rank_test(signs)}

    @cached_property
    def _scales(self) -> dict[str, tuple[Floats, ...]]:
        return {**robust_scale(self.sample.values("`robustscale`"), self._measures["iqr"])}

    def add_moments(self) -> None:
        self.out.add(layouts.MOMENTS, **self._moments)
        self.out.add(layouts.BASIC_MEASURES, **self._measures)
        if self.wanted.cibasic:
            self._add_intervals(self.wanted.cibasic)
        self._note_moments()

    def _note_moments(self) -> None:
        sample, table = self.sample, layouts.MOMENTS
        run, text = self.out.run, f"{sample.name}: there is no value to analyse."
        run.note_where(sample.n == 0, sample.groups, text, table.name)
        if not len(sample.n):
            run.note("There are no rows to analyse.", table.name)
        infinite, weightless = sample.moments.infinite[:, 0], sample.sum_weights == 0
        usable = ~infinite & ~weightless
        reasons: dict[str, Bools] = {
            "an infinite value leaves the moments and the t test undefined.": infinite,
            "every weight is zero, so the weighted statistics are undefined.": weightless,
            "the variance is undefined, since its divisor is not positive.": usable
            & np.isnan(sample.std_dev),
            "all values are equal, so skewness, kurtosis and t are undefined.": sample.std_dev == 0,
            "skewness needs 3 values, and kurtosis 4.": (sample.n < 4) & (sample.vardef == "df"),
            "the weights are too far from 1 for skewness or kurtosis. Rescale them.": sample.out_of_range(4),
            "the mean is 0, so the coefficient of variation is undefined.": sample.mean == 0,
            "a sum of squares is too large for a double.": usable & np.isinf(sample.uss),
        }
        for reason, holds in reasons.items():
            self.out.note(table, reason, holds)
        unrepeated = np.isnan(self._measures["mode"]) & sample.is_ordered
        self.out.note(layouts.BASIC_MEASURES, "no value repeats, so there is no mode.", unrepeated)
        if sample.vardef != "df":
            run.note('Standard errors, t tests and limits for normal data need vardef="df".', table.name)
        if sample.vardef not in ("df", "n"):
            run.note('Skewness and kurtosis need vardef="df" or "n".', table.name)

    def _add_intervals(self, confidence: Confidence) -> None:
        sample, df = self.sample, self.sample.n - 1
        low, high = intervals.std_dev_limits(sample.if_unbiased(sample.std_dev), df, confidence)
        rows = {
            "mean": (sample.mean, *intervals.mean_limits(sample.mean, sample.std_error, df, confidence)),
            "std_dev": (sample.std_dev, low, high),
            "variance": (sample.variance, low**2, high**2),
        }
        self.out.add(
            layouts.BASIC_INTERVALS, **_labelled("measure", rows, "estimate", "conf_low", "conf_high")
        )

    def add_location(self) -> None:
        table, signs = layouts.LOCATION_TESTS, self.found.order.signs
        self.out.add(table, mu0=self.found.mu0, **_labelled("test", self._tests, "statistic", "p_value"))
        if signs is None:
            return
        self.out.note(
            table,
            "every value equals mu0, so there is no sign or signed rank test.",
            (signs.n == 0) & self.sample.is_ordered,
        )
        if self.wanted.loccount:
            self.out.add(layouts.LOCATION_COUNTS, above=signs.above, not_equal=signs.n, below=signs.below)

    def add_quantiles(self) -> None:
        sample, percents = self.sample, self.wanted.percents
        columns = {"percent": np.array([percents], float), "estimate": sample.percentiles(percents)}
        if confidence := self.wanted.cipctlnormal:
            std_dev = sample.if_unbiased(sample.std_dev)
            low, high = intervals.percentile_limits(sample.n, sample.mean, std_dev, percents, confidence)
            columns |= {"normal_conf_low": low, "normal_conf_high": high}
        if self.wanted.cipctldf:
            columns |= self._rank_limits(self.wanted.cipctldf)
        self.out.add(layouts.QUANTILES, **columns)

    def _rank_limits(self, confidence: Confidence) -> dict[str, Floats]:
        limits = self.found.limits
        assert limits is not None
        exists = ~np.isnan(limits.coverage)
        low, high = (np.where(exists, side, np.nan) for side in np.hsplit(self.found.at["limits"], 2))
        inner = np.array([0 < percent < 100 for percent in self.wanted.percents])
        short = inner & ~(limits.coverage >= 1 - confidence.alpha - 1e-9)
        text = "some distribution-free limits are null or cover less than asked, for want of values."
        self.out.note(layouts.QUANTILES, text, short.any(axis=1))
        columns = dict(zip(("conf_low", "conf_high"), confidence.sides(low, high), strict=True))
        columns["rank_low"] = np.where(np.isnan(low), np.nan, limits.low)
        columns["rank_high"] = np.where(np.isnan(high), np.nan, limits.high)
        return columns | {"coverage": 100 * limits.coverage}

    def add_robust_means(self) -> None:
        sample, wanted = self.sample, self.wanted
        asked = {amount for amount, _ in (*wanted.trimmed, *wanted.winsorized)}
        clipped = {amount: self._winsorized(amount) for amount in sorted(asked)}
        for table, amounts, estimator in (
            (layouts.TRIMMED_MEANS, wanted.trimmed, Winsorized.trimmed_mean),
            (layouts.WINSORIZED_MEANS, wanted.winsorized, Winsorized.winsorized_mean),
        ):
            for amount, confidence in amounts:
                own = clipped[amount]
                estimate, std_error = estimator(own)
                std_error = sample.if_unbiased(std_error)
                low, high = intervals.mean_limits(estimate, std_error, own.df, confidence)
                statistic, p_value = location.t_test(estimate - self.found.mu0, std_error, own.df)
                columns = {
                    "tail_count": own.k,
                    "tail_percent": 100 * ratio(own.k, own.n),
                    "estimate": estimate,
                }
                columns |= {
                    "std_error": std_error,
                    "conf_low": low,
                    "conf_high": high,
                    "statistic": statistic,
                }
                self.out.add(table, df=np.where(own.df < 0, np.nan, own.df), p_value=p_value, **columns)
                text = f"too few distinct values lie between tails of {amount:g} for some figures."
                self.out.note(table, text, ~(own.root_css > 0))

    def _winsorized(self, amount: float) -> Winsorized:
        n, (low, high) = self.sample.n, self.found.at[amount].T
        clipped = Shape(self.sample.variable.clipped(low, high), "df")
        mean, root_css = np.where(np.isnan(low), np.nan, [clipped.mean, clipped.root_css])
        return Winsorized(n, tail_count(n, amount), low, high, mean, root_css)

    def add_robust_scale(self) -> None:
        table, sample = layouts.ROBUST_SCALE, self.sample
        self.out.add(table, **_labelled("measure", self._scales, "estimate", "sigma"))
        text = "robust measures of scale need two or more values, all finite."
        self.out.note(table, text, np.isnan(self._scales["qn"][0]) & (sample.n > 0))

    def add_outtable(self, normality: tuple[Floats, Floats], with_scales: bool) -> None:
        columns = {
            _KEYWORDS.get(name, name): value for name, value in (self._moments | self._measures).items()
        }
        columns |= zip(
            _PERCENT_KEYWORDS, self.sample.percentiles(list(_PERCENT_KEYWORDS.values())).T, strict=True
        )
        columns |= zip(("normaltest", "probn"), normality, strict=True)
        for test, figures in self._tests.items():
            columns |= zip(_TEST_KEYWORDS[test], figures, strict=True)
        for measure, (estimate, sigma) in self._scales.items() if with_scales else ():
            keyword = _KEYWORDS.get(measure, measure)
            columns |= {keyword: estimate, f"std_{keyword}": sigma}
        if not with_scales:
            cause = (
                "are not defined with `weight`" if self.sample.weighted else "need its values to be fetched"
            )
            self.out.note(layouts.OUTTABLE, f"the robust scales and the test of normality {cause}.")
        self.out.add(layouts.OUTTABLE, nobs=columns["n"] + columns["nmiss"], **columns)
