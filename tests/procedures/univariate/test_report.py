"""The report against plain NumPy and SciPy, by every route that the planner can take."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import indb
from indb import limits

ROWS = 3_000
DRAWS = {
    "continuous": lambda rng: rng.standard_t(3, ROWS),
    "few": lambda rng: rng.integers(-6, 9, ROWS) / 2,
    "tied": lambda rng: np.round(rng.normal(size=ROWS), 3),
    "zeros": lambda rng: rng.exponential(size=ROWS) * (rng.random(ROWS) < 0.4),
}


@pytest.fixture(params=["auto", "pushdown", "stream", "runs on disk"])
def route(request, monkeypatch):
    if request.param != "runs on disk":
        return request.param
    for name, size in {"RUN_VALUES": 4_000, "BAND_VALUES": 600, "SORT_BYTES": 20_000}.items():
        monkeypatch.setattr(limits, name, size)
    monkeypatch.setattr("indb.planner.order.sorting._STRIDE", 32)
    monkeypatch.setattr("indb.planner.rows.row_batches.__defaults__", (700, 0))
    return "stream"


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    columns = {name: np.where(rng.random(ROWS) < 0.05, np.nan, draw(rng)) for name, draw in DRAWS.items()}
    group = np.where(np.arange(ROWS) < 14, "small", rng.choice(["a", "b"], ROWS))
    return {**columns, "g": group, "f": rng.integers(1, 4, ROWS), "w": rng.integers(0, 5, ROWS) / 10}


def column(result, table, name, **keys):
    rows = result[table].to_pylist()
    return np.array([row[name] for row in rows if all(row[key] == keys[key] for key in keys)], float)


def assert_report(result, x, rows, keys):
    def check(table, name, expected):
        np.testing.assert_allclose(column(result, table, name, **keys), expected, rtol=1e-10, atol=1e-12)

    x = np.sort(x[~np.isnan(x)])
    n, (distinct, counts) = len(x), np.unique(x, return_counts=True)
    check("moments", "mean", x.mean())
    check("moments", "uss", x @ x)
    check("moments", "skewness", stats.skew(x, bias=False))
    check("moments", "kurtosis", stats.kurtosis(x, bias=False))
    check("basic_measures", "mode", distinct[counts.argmax()] if counts.max() > 1 else np.nan)
    check("modes", "value", distinct[counts == max(counts.max(), 2)])
    percents = np.array([100, 99, 95, 90, 75, 50, 25, 10, 5, 1, 0])
    low, high = -(-n * percents // 100) - 1, n * percents // 100
    check("quantiles", "estimate", (x[low.clip(0)] + x[high.clip(0, n - 1)]) / 2)
    check("extreme_values", "value", [*distinct[:3], *distinct[::-1][:3]])
    check("extreme_values", "position", [1, 2, 3, *(len(distinct) - np.arange(3))])
    check("extreme_values", "frequency", [*counts[:3], *counts[::-1][:3]])
    ends = [sorted(rows, key=lambda row: (sign * row[0], -row[1]))[:5] for sign in (1, -1)]
    check("extreme_obs", "obs", [obs for end in ends for _, obs in end])
    check("extreme_obs", "value", [value for end in ends for value, _ in end])

    d = x[x != 0.5] - 0.5
    signed = np.sign(d) * stats.rankdata(np.abs(d))
    t = stats.ttest_1samp(x, 0.5)
    check("location_tests", "statistic", [t.statistic, np.sign(d).sum() / 2, signed.sum() / 2])
    sums = np.zeros(1)
    for rank in signed if len(d) <= 20 else ():
        sums = np.concatenate([sums - rank, sums + rank])
    ranked = (
        stats.ttest_1samp(signed, 0).pvalue if len(d) > 20 else np.mean(np.abs(sums) >= abs(signed.sum()))
    )
    check("location_tests", "p_value", [t.pvalue, stats.binomtest((d > 0).sum(), len(d)).pvalue, ranked])

    clipped = x.clip(x[2], x[-3])
    check("trimmed_means", "estimate", x[2:-2].mean())
    check("trimmed_means", "std_error", np.sqrt(n * clipped.var() / (n - 4) / (n - 5)))
    check("winsorized_means", "estimate", clipped.mean())


@pytest.mark.parametrize(("by", "freq"), [(None, None), ("g", None), ("g", "f")])
def test_every_route_gives_the_same_report(data, route, by, freq):
    options = {"mu0": 0.5, "modes": True, "nextrval": 3, "trimmed": 2, "winsorized": 2}
    result = indb.univariate(pa.table(data), list(DRAWS), by=by, freq=freq, strategy=route, **options)
    for name in DRAWS:
        for level in ("a", "b", "small") if by else (None,):
            chosen = np.flatnonzero(data["g"] == level if by else np.ones(ROWS))
            x = data[name][chosen]
            rows = [(value, row + 1) for value, row in zip(x, chosen, strict=True) if not np.isnan(value)]
            keys = {"variable": name} | ({"g": level} if by else {})
            assert_report(result, x.repeat(data["f"][chosen]) if freq else x, rows, keys)


@pytest.mark.parametrize("vardef", ["df", "n", "wdf", "weight"])
@pytest.mark.parametrize("exclnpwgt", [False, True])
def test_weighted_moments(vardef, exclnpwgt):
    x, w, f = (
        np.array([1, 4, 2, 8, 5, 7.0, 3]),
        np.array([0.5, 2, -1, 1.5, 0, 3, 1]),
        np.array([1, 2, 1, 3, 1, 1, 2]),
    )
    table = pa.table({"x": [*x, None, 9, 9], "w": [*w, 1, None, 1], "f": [*(f + 0.7), 2, 1, 0.9]})
    result = indb.univariate(table, weight="w", freq="f", vardef=vardef, exclnpwgt=exclnpwgt)
    kept = (w > 0) | (not exclnpwgt)
    x, w = x[kept].repeat(f[kept]), w[kept].repeat(f[kept]).clip(0)
    n, mean = len(x), np.average(x, weights=w)
    variance = w @ (x - mean) ** 2 / {"df": n - 1, "n": n, "wdf": w.sum() - 1, "weight": w.sum()}[vardef]
    z = np.sqrt(w / variance) * (x - mean)
    expected = {"n": n, "n_missing": 2, "sum": w @ x, "variance": variance, "uss": w @ x**2}
    expected |= {"skewness": None, "kurtosis": None, "std_error": None}
    if vardef == "n":
        expected |= {"skewness": np.mean(z**3), "kurtosis": np.mean(z**4) - 3}
    if vardef == "df":
        expected["skewness"] = n / (n - 1) / (n - 2) * np.sum(z**3)
        expected["kurtosis"] = (n * (n + 1) / (n - 1) * np.sum(z**4) - 3 * (n - 1) ** 2) / (n - 2) / (n - 3)
        expected["std_error"] = np.sqrt(variance / w.sum())
    assert result.moments.select(list(expected)).to_pylist() == [pytest.approx(expected)]
    assert result.location_tests["test"].to_pylist() == ["t"]


def test_weighted_quantiles_are_those_of_repeated_rows(data, strategy):
    table, percents = pa.table(data), [1, 10, 25, 50, 80, 99]
    result = indb.univariate(table, list(DRAWS), by="g", weight="w", pctlpts=percents, strategy=strategy)
    repeats = table.append_column("tenths", [np.rint(data["w"] * 10)])
    expected = indb.univariate(repeats, list(DRAWS), by="g", freq="tenths", pctlpts=percents)
    assert result.quantiles.equals(expected.quantiles)


def test_limits_and_bins_agree_across_routes(data, route):
    options = {"class_": "g", "cipctldf": True, "pctldef": 4, "histogram": True, "nextrobs": 0}
    found = indb.univariate(pa.table(data), "continuous", strategy=route, **options)
    expected = indb.univariate(pa.table(data), "continuous", strategy="stream", **options)
    assert found.quantiles.equals(expected.quantiles)
    assert found.histogram.equals(expected.histogram)


def test_the_lowest_of_several_modes(strategy):
    table = pa.table({"g": [1] * 7 + [2] * 2, "x": [5, 5, 1, 3, 3, 9, 9, 1, 2]})
    assert indb.univariate(table, by="g", strategy=strategy).basic_measures["mode"].to_pylist() == [3, None]


def test_pushdown_fetches_as_much_from_a_larger_table(con):
    plans = []
    for rows in (2_000, 40_000):
        con.execute(f"CREATE OR REPLACE TABLE t AS SELECT sin(i) AS x, cos(i) AS y FROM range({rows}) r(i)")
        plans.append(indb.univariate("t", con=con, strategy="pushdown").plan)
    assert plans[0].rows_fetched == plans[1].rows_fetched < 100
    assert plans[1].scans == indb.univariate("t", "x", con=con, strategy="pushdown").plan.scans
    with pytest.raises(indb.Error, match="must be fetched for `robustscale`"):
        indb.univariate("t", con=con, strategy="pushdown", robustscale=True)


def test_few_values_never_fetch_rows(con):
    con.execute("CREATE TABLE t AS SELECT i % 50 AS x FROM range(20000) r(i)")
    plan = indb.univariate("t", con=con, robustscale=True, normal=True, trimmed=0.1).plan
    assert (plan.strategy, plan.scans) == ("pushdown", 2)
    assert plan.rows_fetched < 100


def test_a_column_that_only_begins_with_few_values(con, monkeypatch):
    monkeypatch.setattr(limits, "FEW_VALUES", 100)
    con.execute("CREATE TABLE t AS SELECT greatest(i, 70000) AS x FROM range(160001) r(i)")
    result = indb.univariate("t", con=con, strategy="pushdown")
    assert result.basic_measures.select(["median", "mode"]).to_pylist() == [
        {"median": 80_000, "mode": 70_000}
    ]
    assert result.plan.rows_fetched < 200
