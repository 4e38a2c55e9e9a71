"""Rank statistics against their definitions, applied to every pair of rows."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import indb
from indb.engines.duckdb import DuckDB
from tests.same import assert_same


def brute_hoeffding(x, y):
    n, r, s = len(x), stats.rankdata(x), stats.rankdata(y)
    under = [(v[None] < v[:, None]) + 0.5 * (v[None] == v[:, None]) for v in (x, y)]
    q = 1 + (under[0] * under[1]).sum(axis=1) - 0.25
    d1, d2 = ((q - 1) * (q - 2)).sum(), ((r - 1) * (r - 2) * (s - 1) * (s - 2)).sum()
    d3 = ((r - 2) * (s - 2) * (q - 1)).sum()
    return 30 * ((n - 2) * (n - 3) * d1 + d2 - 2 * (n - 2) * d3) / np.prod(n - np.arange(5.0))


def sample(levels, n=900):
    rng = np.random.default_rng(levels)
    x = rng.integers(0, levels, n).astype(float)
    y, z = (np.floor(sign * x / 2 + rng.integers(0, levels, n)) for sign in (1, -1))
    x[rng.random(n) < 0.1] = y[rng.random(n) < 0.1] = np.nan
    group = np.r_[rng.integers(0, 2, n - 3), 2, 3, 3]
    return {"x": x, "y": y, "z": z, "g": group, "f": rng.choice([0.5, 1, 1.9, 2, 3], n)}


def pair_of(data, row, freq):
    x, y = data[row["variable"]], data[row["with_variable"]]
    kept = ~np.isnan(x + y) & (data["g"] == row.get("g", data["g"]))
    times = data["f"][kept].astype(int) if freq else 1
    return np.repeat(x[kept], times), np.repeat(y[kept], times)


@pytest.mark.parametrize("freq", [None, "f"])
@pytest.mark.parametrize("by", [None, "g"])
@pytest.mark.parametrize(("levels", "route"), [(3, "pushdown"), (40, "stream"), (10**6, "stream")])
def test_against_brute_force(levels, route, by, freq):
    data = sample(levels)
    result = indb.corr(
        pa.table(data), ["x", "y", "z"], by=by, freq=freq, spearman=True, kendall=True, hoeffding=True
    )
    assert result.plan.strategy == route
    tables = result.to_dict()
    for spearman, kendall, hoeffding in zip(
        tables["spearman"], tables["kendall"], tables["hoeffding"], strict=True
    ):
        x, y = pair_of(data, spearman, freq)
        assert spearman["n"] == kendall["n"] == hoeffding["n"] == len(x)
        if len(set(x)) < 2 or len(set(y)) < 2:
            assert spearman["estimate"] is kendall["estimate"] is hoeffding["estimate"] is None
            continue
        assert spearman["estimate"] == pytest.approx(stats.spearmanr(x, y)[0], abs=1e-12)
        assert kendall["estimate"] == pytest.approx(stats.kendalltau(x, y)[0], abs=1e-12)
        assert hoeffding["estimate"] == (
            pytest.approx(brute_hoeffding(x, y), abs=1e-12) if len(x) > 4 else None
        )
        if len(x) > 6 and spearman["variable"] != spearman["with_variable"]:
            assert spearman["p_value"] == pytest.approx(stats.spearmanr(x, y)[1], rel=1e-8, abs=0)
            assert kendall["p_value"] == pytest.approx(
                stats.kendalltau(x, y, method="asymptotic")[1], rel=1e-8, abs=0
            )
    for row in tables["simple_stats"]:
        x, _ = pair_of(data, {**row, "with_variable": row["variable"]}, freq)
        assert row["median"] == (np.median(x) if len(x) else None)


@pytest.mark.parametrize("distributed", [False, True])
@pytest.mark.parametrize(("by", "freq"), [(None, None), ("g", "f")])
def test_spearman_ranks_in_the_database(by, freq, distributed, monkeypatch):
    monkeypatch.setattr(DuckDB, "distributed", distributed)
    data = sample(500, n=20_000)
    table = pa.table({**data, "u": data["z"] ** 2})
    pushed, streamed = (
        indb.corr(table, ["x", "y", "z", "u"], by=by, freq=freq, spearman=True, strategy=strategy)
        for strategy in ("pushdown", "stream")
    )
    assert pushed.plan.strategy == "pushdown"
    assert pushed.plan.rows_fetched < len(table) / 2
    for name, column in (("spearman", "estimate"), ("simple_stats", "median")):
        np.testing.assert_allclose(pushed[name][column], streamed[name][column], atol=1e-12)


def test_few_values_fetch_few_rows(con):
    con.execute("CREATE TABLE survey AS SELECT i % 7 AS a, i * i % 7 AS b FROM range(200000) r(i)")
    result = indb.corr("survey", con=con, spearman=True, kendall=True, hoeffding=True)
    assert result.plan.rows_fetched < 60
    assert "cell counts" in str(result.plan)


def test_pushdown_names_what_needs_rows():
    with pytest.raises(indb.Error, match="`kendall` of x, y"):
        indb.corr(pa.table(sample(10**6)), ["x", "y"], kendall=True, strategy="pushdown")


def test_ties_in_the_billions_keep_kendalls_variance():
    counts = np.array([[4e9, 30], [20, 10]])
    data = pa.table({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "f": counts.ravel()})
    row = indb.corr(data, "x", with_="y", freq="f", kendall=True).kendall.to_pylist()[0]
    phi = (4e9 * 10 - 600) / np.sqrt(counts.sum(axis=0).prod() * counts.sum(axis=1).prod())
    assert row["estimate"] == pytest.approx(phi, rel=1e-12)
    assert row["n"] == 4_000_000_060


def test_partial_rank_correlations_follow_the_first_order_formula():
    table = pa.table(sample(40))
    plain = indb.corr(table, ["x", "y", "z"], nomiss=True, spearman=True, kendall=True)
    partial = indb.corr(table, ["x", "y"], partial="z", spearman=True, kendall=True)
    for name in ("spearman", "kendall"):
        r = plain[name]["estimate"].to_numpy().reshape(3, 3)
        expected = (r[0, 1] - r[0, 2] * r[1, 2]) / np.sqrt((1 - r[0, 2] ** 2) * (1 - r[1, 2] ** 2))
        assert partial[name]["estimate"].to_pylist() == pytest.approx([1, expected, expected, 1])
    assert partial.kendall["p_value"].null_count == 4


@pytest.mark.parametrize("options", [{}, {"by": "g", "freq": "f"}, {"nomiss": True}, {"partial": "f"}])
def test_cells_of_every_variable_give_the_sums_too(options):
    rng = np.random.default_rng(5)
    x, y, g, f = rng.integers(1, 4, (4, 2_000))
    rows = pa.table({"x": pa.array(x + 1e12, mask=rng.random(len(x)) < 0.1), "y": x + y, "g": g, "f": f})
    asked = {"var": ["x", "y"], "spearman": True, "pearson": True, "cov": True, **options}
    counted = indb.corr(rows, **asked)
    assert not any("_d0" in query for query in counted.plan.queries)
    assert_same(counted, indb.corr(rows, strategy="stream", **asked))
