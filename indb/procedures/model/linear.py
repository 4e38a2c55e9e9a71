"""A least-squares fit as tables and predictions, for `reg` and `transreg`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from indb.arrays import Bools, Floats, ratio
from indb.columns import Column
from indb.errors import Error
from indb.planner.design.columns import Design
from indb.planner.design.scoring import Scored, kept_names
from indb.planner.design.sums import DesignSums
from indb.planner.design.symbols import only_where
from indb.planner.scan import Scan
from indb.procedures.analysis import Analysis
from indb.procedures.model import layouts
from indb.procedures.model.build import Model, build_model
from indb.procedures.model.formula import Formula
from indb.procedures.model.layouts import Labels
from indb.procedures.model.levels import Coding
from indb.procedures.tables import Layout
from indb.stats.inference import f_upper, t_critical, t_inference
from indb.stats.linear.effects import Effects
from indb.stats.linear.influence import deletion_statistics
from indb.stats.linear.least_squares import Fit, Problem
from indb.summaries.cross_products import diagonal
from indb.summaries.groups import Groups

# Below this share of the total, a residual sum of squares from cross-products has under six digits.
_NEARLY_EXACT = 1e-10

# A row is not estimable if it breaks an aliasing by this many variances.
_DEPARTURE = 1e-3


def linear_model(
    job: Analysis, formula: Formula, coding: Coding, noint: bool, weight: str | None, freq: str | None
) -> tuple[Model, Column]:
    """The model and its response. As in SAS, a row needs a positive weight."""
    response = job.scan.numeric(formula.response.columns[0], "model")
    if any(job.scan.column(name, "model") == response for term in formula.terms for name in term.columns):
        raise Error(f"Column {response.name!r} is on both sides of `model`.")
    scan = job.scan.weighted(weight, freq, exclnpwgt=True)
    model = build_model(job, scan, formula.terms, coding, noint=noint, needs=[scan.value(response)])
    return replace(model, offered=job.scan.weighted(freq=freq)), response


def problem_of(sums: DesignSums, design: Design) -> Problem:
    return Problem(sums.count, sums.weight, sums.mean, sums.csscp, len(design), design.intercept)


def effects_of(design: Design) -> Effects:
    coded = np.array([bool(effect.factors) for effect in design.effects])
    contains = np.zeros((len(coded), len(coded)), dtype=bool)
    for at in np.flatnonzero(coded):
        contains[at] = [design.effects[at].contains(other) for other in design.effects]
    return Effects(design.effect, coded, contains)


@dataclass(frozen=True, eq=False)
class Regression:
    """`inside` marks the (groups, effects) in the model."""

    design: Design
    groups: Groups
    fit: Fit
    inside: Bools
    alpha: float

    @cached_property
    def labels(self) -> Labels:
        inside = self.inside[:, self.design.effect]
        aliased = inside & ~self.fit.entered & self.fit.problem.usable[:, None]
        labels = Labels.of(self.design, self.groups, aliased)
        return replace(labels, shown=labels.shown & inside)

    @property
    def covariance(self) -> Floats:
        return self.fit.inverse * self.fit.mse[:, None, None]

    def add_anova(self, job: Analysis, n_missing: Floats, **measures: Floats) -> None:
        """`anova` and `fit_statistics`."""
        fit, problem = self.fit, self.fit.problem
        intercept, nothing = int(problem.intercept), np.full(len(problem.n), np.nan)
        error, total = fit.errors[:, 0], np.where(problem.usable, fit.totals[:, 0], np.nan)
        df_model, df_total = fit.rank - intercept, fit.rank + fit.df_error - intercept
        mean_square = ratio(fit.ss_model, df_model)
        statistic = ratio(mean_square, fit.mse)
        job.add(
            layouts.ANOVA,
            self.groups,
            term=np.array([["model", "error", "total"]]),
            df=np.column_stack([df_model, fit.df_error, df_total]),
            sum_squares=np.column_stack([fit.ss_model, error, total]),
            mean_square=np.column_stack([mean_square, fit.mse, nothing]),
            statistic=np.column_stack([statistic, nothing, nothing]),
            p_value=np.column_stack([f_upper(statistic, df_model, fit.df_error), nothing, nothing]),
        )
        mean = np.where(problem.usable, problem.mean[:, problem.size], np.nan)
        layouts.add_measures(
            job,
            self.groups,
            n=problem.n,
            n_missing=n_missing,
            r_square=np.minimum(ratio(fit.ss_model, total), 1.0),
            adjusted_r_square=1 - ratio(fit.mse, ratio(total, df_total)),
            root_mse=np.sqrt(fit.mse),
            dependent_mean=mean,
            cv=100 * ratio(np.sqrt(fit.mse), mean),
            **measures,
        )

    def add_notes(self, job: Analysis, explained: Bools | bool = False) -> None:
        """Why figures are undefined, but for the groups in which that is already `explained`."""
        error, total = self.fit.errors[:, 0], self.fit.totals[:, 0]
        problem, has_df = self.fit.problem, self.fit.df_error > 0
        notes = {
            "There is no fit, because a value is infinite or too extreme to square.": (problem.n > 0)
            & ~np.isfinite(error),
            "There are as many parameters as rows, so there are no errors or tests.": self.fit.df_error == 0,
            "The response is constant, so there is nothing to explain.": has_df & (total == 0),
            "The fit is exact, so there are no tests.": has_df & (error == 0) & (total > 0),
            "The fit is so close that the errors and tests have few correct digits.": (error > 0)
            & (error < _NEARLY_EXACT * total),
        }
        for text, holds in notes.items():
            job.note_where(holds & ~np.asarray(explained), self.groups, text, "anova", warning=True)
        if not problem.intercept:
            job.note("Without an intercept, the total and R-square are taken about 0.", "anova")

    def add_parameters(self, job: Analysis, layout: Layout, covb: bool, corrb: bool, **more: Floats) -> None:
        estimate, df = self.fit.estimate, self.fit.df_error[:, None]
        std_error = np.sqrt(diagonal(self.covariance))
        layouts.add_parameters(
            job, self.labels, layout, **t_inference(estimate, std_error, df, self.alpha), **more
        )
        layouts.note_aliased(job, self.labels, layouts.redundant(self.design, self.groups))
        layouts.add_covariances(job, self.labels, self.covariance, covb, corrb)

    def add_effects(
        self,
        job: Analysis,
        test: str,
        squares: Floats,
        df: Floats,
        against: tuple[Floats, Floats] | None,
        keep: Bools | bool = True,
        **more: Any,
    ) -> None:
        """Rows of `effect_tests`, with F tests `against` a mean square and its degrees of freedom."""
        squares, df = (np.where(np.isnan(self.fit.errors), np.nan, figure) for figure in (squares, df))
        mean_square = ratio(squares, df)
        if against is not None:
            statistic = ratio(mean_square, against[0])
            more |= {
                "statistic": statistic,
                "den_df": against[1],
                "p_value": f_upper(statistic, df, against[1]),
            }
        job.add(
            layouts.EFFECT_TESTS,
            self.groups,
            keep=self.inside & keep,
            term=np.array([[effect.name for effect in self.design.effects]]),
            test=test,
            df=df,
            sum_squares=squares,
            mean_square=mean_square,
            **more,
        )

    @property
    def error_term(self) -> tuple[Floats, Floats]:
        return self.fit.mse[:, None], self.fit.df_error[:, None]


@dataclass(frozen=True, eq=False)
class Predictor:
    """Per-row figures. `transform` takes the response's column to the scale on which it was fitted."""

    regression: Regression
    response: str
    weight: str | None
    freq: str | None
    transform: Callable[[Scored, Any], Any] = lambda rows, value: value

    @staticmethod
    def of(
        regression: Regression, scan: Scan, response: Column, weight: str | None, freq: str | None
    ) -> "Predictor":
        """With the columns in the data's own spelling."""
        spelled = (None if name is None else scan.column(name, "model").name for name in (weight, freq))
        return Predictor(regression, response.name, next(spelled), next(spelled))

    @property
    def reads(self) -> Sequence[str]:
        return [name for name in (self.response, self.weight, self.freq) if name is not None]

    @cached_property
    def _centred(self) -> tuple[Floats, Floats, Floats]:
        return self.regression.fit.centred()

    def observed(self, rows: Scored) -> Any:
        return self.transform(rows, rows.column(self.response))

    def predicted(self, rows: Scored) -> Any:
        centre, estimate, _ = self._centred
        return rows.linear(estimate, centre)

    def weights(self, rows: Scored) -> Any:
        return 1.0 if self.weight is None else (w := rows.column(self.weight)) * only_where(w > 0)

    def variance(self, rows: Scored) -> Any:
        """That of the predicted mean, in units of the error variance."""
        centre, _, inverse = self._centred
        return np.absolute(rows.quadratic(inverse, centre))

    def _estimable(self, rows: Scored) -> Any:
        design, labels = self.regression.design, self.regression.labels
        aliased = labels.spread(labels.aliased)
        unexpected = aliased & labels.shown & ~layouts.redundant(design, labels.groups)
        if not unexpected.any() and all(len(effect.factors) < 2 for effect in design.effects):
            return 1.0
        departure = rows.quadratic(self.regression.fit.departures(aliased), self._centred[0])
        return only_where(np.greater(_DEPARTURE, departure))

    def columns(self, rows: Scored, influence: bool = False) -> dict[str, Any]:
        """What `out` adds."""
        fit, estimable = self.regression.fit, self._estimable(rows)
        predicted, variance = self.predicted(rows) * estimable, self.variance(rows) * estimable
        mse, weight = rows.per_group(fit.mse), self.weights(rows)
        critical = rows.per_group(t_critical(self.regression.alpha / 2, fit.df_error))
        std_error, spread = np.sqrt(variance * mse), np.sqrt((variance + 1 / weight) * mse)
        columns = {
            "predicted": predicted,
            "residual": self.observed(rows) - predicted,
            "std_error": std_error,
            "conf_low": predicted - critical * std_error,
            "conf_high": predicted + critical * std_error,
            "prediction_low": predicted - critical * spread,
            "prediction_high": predicted + critical * spread,
        }
        if influence:
            columns |= self.influence(rows, columns["residual"], variance)
            columns |= self._dfbetas(rows, columns.pop("scale"))
        return columns

    def influence(self, rows: Scored, residual: Any, variance: Any) -> dict[str, Any]:
        """Missing for a row that the fit did not use."""
        fit, weight = self.regression.fit, self.weights(rows)
        leverage = weight * variance * only_where(np.absolute(residual) >= 0)
        if self.freq is not None:
            leverage = leverage * only_where(rows.column(self.freq) >= 1)
        constants = map(rows.per_group, (np.where(fit.mse > 0, fit.mse, np.nan), fit.df_error, fit.rank))
        return {"leverage": leverage} | deletion_statistics(residual, weight, leverage, *constants)

    def _dfbetas(self, rows: Scored, scale: Any) -> dict[str, Any]:
        design, fit = self.regression.design, self.regression.fit
        centre, _, about_centre = self._centred
        inverse = fit.inverse.copy()
        if design.intercept:
            inverse[:, :, 0] = about_centre[:, :, 0]
        inverse = ratio(inverse, np.sqrt(diagonal(fit.inverse))[:, :, None])
        columns: dict[str, Any] = {}
        for at in np.flatnonzero(fit.entered.any(axis=0) | ~fit.entered.any()):
            name = "_".join(filter(None, ["dfbetas", design.terms[at], design.levels[at]]))
            columns[kept_names([name], list(columns))[0]] = scale * rows.linear(inverse[:, at], centre)
        return columns
