"""What must not change a figure: the unit, the origin, the rows' order, the route, and other BY groups."""

import math

import numpy as np
import pyarrow as pa
import pytest

import indb
from tests.awkward.calls import CALLS, assert_agree, each, figures, named, plain, refusal_or_result, sample

MEASURED = [call for call in CALLS if "x" in call.uses]
LOGARITHMS = r"log_likelihood|aic|bic|zeta|odds_ratios"
BINS = r"histogram|fit_bins|chi_square"


def test_every_procedure_is_here():
    assert {call.procedure for call in CALLS} | {"mianalyze"} == set(indb._PROCEDURES)


@each(MEASURED)
@pytest.mark.parametrize("exponent", [pytest.param(500, marks=pytest.mark.full), -500])
def test_a_unit_near_1e150_scales_each_figure_by_a_power_of_it(call, exponent):
    def is_scaled(value, wanted):
        power = (math.log2(abs(value)) - math.log2(abs(wanted))) / exponent
        return (value > 0) == (wanted > 0) and abs(power - round(power)) * 500 < 10 * call.tolerance

    rows, bins = sample(), {"histogram": {"nmidpoints": 6}} if "fit" in call.options else {}
    found = call(rows | {"x": rows["x"] * 2.0**exponent}, **bins)
    expected = call(rows, **bins) if bins else plain(call.name)
    assert_agree(found, expected, call.tolerance, f"{LOGARITHMS}|{BINS}|cronbach.* raw", is_scaled)


@each([call for call in MEASURED if "fit" not in call.options])
def test_an_offset_of_1e9_moves_only_what_lies_on_the_axis(call):
    rows = sample()
    of_the_origin = r"intercept|\.(cv|sum|uss):|^sums\.|^location_|^(trimmed_|winsorized_)?means\.(stat|p_)"
    assert_agree(
        call(rows | {"x": rows["x"] + 1e9}),
        plain(call.name),
        max(call.tolerance, 1e-6),
        of_the_origin + r"|^outtable|^quantiles.conf" * (call.procedure in ("univariate", "probit")),
        lambda value, wanted: abs(value - 1e9 - wanted) < 1e-4,
    )


@each()
def test_neither_the_order_of_rows_nor_the_strategy_matters(call):
    order = np.random.default_rng(1).permutation(48)
    shuffled = {name: values[order] for name, values in sample().items()}
    for strategy in ("stream", "pushdown"):
        found = refusal_or_result(call, shuffled, strategy=strategy)
        if strategy == "pushdown" and isinstance(found, str):
            assert "pushdown" in found
        else:
            assert_agree(found, plain(call.name), call.tolerance)


@each([call for call in CALLS if call.takes("freq") or call.procedure in ("freq", "catmod")])
def test_a_count_is_that_many_rows(call):
    rows = sample()
    repeated = {name: np.repeat(values, rows["f"].astype(int)) for name, values in rows.items()}
    counted = call(rows, **{"freq" if call.takes("freq") else "weight": "f"})
    of_rows = "^$" if call.procedure != "catmod" else r"response_profile\.frequency|estimate: n$"
    assert_agree(counted, call(repeated), call.tolerance, of_rows)


@each([call for call in MEASURED if call.procedure not in ("corr", "mi", "surveymeans")])
def test_a_row_with_nan_is_a_row_left_out(call):
    rows, gaps = sample(), [3, 7, 30]
    kept = {name: np.delete(values, gaps) for name, values in rows.items()}
    rows["x"][gaps] = np.nan
    assert_agree(call(rows), call(kept), call.tolerance, "n_missing|nmiss|nobs")


def degenerate_groups():
    other = sample(24, seed=3)
    yield {name: values[:1] for name, values in other.items()}
    yield other | {name: np.full(24, np.nan) for name in "xab"}
    yield other | {"x": np.full(24, 0.1), "a": np.full(24, 7.0), "b": np.zeros(24)}
    yield other | {"x": other["x"] * 1e150, "z": other["z"] + 1e9}


@each()
def test_awkward_groups_get_nulls_and_notes_and_leave_the_others_alone(call):
    groups = [sample(), *degenerate_groups()]
    parts = [pa.table(rows | {"g": np.full(len(rows["x"]), at)}) for at, rows in enumerate(groups)]
    result = call(pa.concat_tables(parts), by="g")
    assert_agree(result.filter(g=0), plain(call.name), call.tolerance)
    assert figures(result)
    assert result.notes
    assert str(result)


@each()
def test_no_rows_give_every_table(call):
    result = call(sample(), where="x < 0")
    assert list(result) == list(plain(call.name))
    assert not [place for place, value in figures(result) if "p_value" in place and value is not None]


@each(MEASURED)
def test_an_infinity_is_never_silent(call):
    rows = sample()
    rows["x"][3] = np.inf
    found = refusal_or_result(call, rows)
    assert "nfinit" in (found if isinstance(found, str) else " ".join(found.notes))


@each([call for call in CALLS if call.takes("freq") and ":" not in call.name])
@pytest.mark.parametrize(("count", "words"), [(1e19, "limit of 9,007"), (np.inf, "infinity")])
def test_a_count_that_a_double_cannot_hold_is_refused(call, count, words):
    with pytest.raises(indb.Error, match=words):
        call(sample() | {"f": np.full(48, count)}, freq="f")


@pytest.mark.parametrize("scale", [2.0**500, 2.0**-500])
def test_pooling_has_no_unit(scale):
    def pooled(unit):
        rows = sample()
        fits = indb.reg(
            pa.table(rows | {"x": rows["x"] * unit, "imputation": rows["a"]}), "y ~ x", by="imputation"
        )
        return indb.mianalyze(fits.parameters).parameters["p_value"].to_pylist()

    assert pooled(scale) == pytest.approx(pooled(1), rel=1e-9)


@pytest.mark.parametrize(("seed", "shape", "n"), [(2, 2, 30), (7, 6, 20), (11, 3, 30)])
def test_a_free_threshold_is_found_or_not_whatever_the_unit(seed, shape, n):
    """The last two samples are skewed to the left, and their likelihood has no peak."""
    x = np.round(np.random.default_rng(seed).gamma(shape, size=n) * 2**20) / 2**20 + 2
    rows = pa.table({"x": np.r_[x, x * 1e150, x * 1e-150, x + 1e9], "g": np.repeat(range(4), n)})
    fit = {"distribution": "gamma", "theta": "est", "edfnsamples": 100}
    tests = indb.univariate(rows, "x", by="g", fit=[fit]).fit_tests.to_pylist()
    p_values = [row["p_value"] for row in tests if row["test"] == "anderson_darling"]
    assert p_values == p_values[:1] * 4
    assert (p_values[0] is None) == (seed != 2)


def test_an_overflow_is_noted():
    rows = sample()
    result = named("corr:partial")(rows | {"x": rows["x"] * 1e307})
    assert result.simple_stats["sum"][1].as_py() == math.inf
    assert any("too large" in note and "sum" in note for note in result.notes)


def test_an_exact_additive_fit_says_why_it_has_no_tests():
    assert any("exactly" in note for note in named("gam")(sample() | {"y": np.zeros(48)}).notes)


@pytest.mark.parametrize("scale", [1e-213, 1e-162, 1e-158, 1e-130, 1e130, 1e152, 1e250])
def test_extreme_weights_give_the_right_shape_or_none(scale, strategy):
    def shape(weights):
        rows = pa.table({"x": [1.0, 2, 4, 8, 3, 19], "w": weights})
        result = indb.univariate(rows, "x", weight="w", strategy=strategy)
        return [result.moments[name][0].as_py() for name in ("skewness", "kurtosis")], result.notes

    weights = np.array([1.0, 2, 1, 3, 1, 2])
    (found, notes), (expected, _) = shape(weights * scale), shape(weights)
    assert all(
        ours is None or ours == pytest.approx(theirs, 1e-12)
        for ours, theirs in zip(found, expected, strict=True)
    )
    assert (None in found) == any("Rescale" in note for note in notes) == (abs(math.log10(scale)) > 140)
