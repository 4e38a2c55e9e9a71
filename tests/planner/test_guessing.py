"""A large table's cross-products take one scan, and a guess that proves wrong changes no figure."""

import numpy as np
import pytest

import indb
from indb.planner import glance, guessing

pytestmark = [pytest.mark.engines("duckdb", "postgres", "clickhouse"), pytest.mark.quick]

ROWS, HEAD = 400, 50

# What the last rows of x become, and the scans that it then takes.
SURPRISES = {
    "nothing": (lambda x: x, 1),
    "an outlier": (lambda x: [*x[:-2], 1e15, x[-1]], 1),
    "a gap": (lambda x: [*x[:-1], None], 2),
    "a NaN": (lambda x: [*x[:-1], np.nan], 3),
    "an infinity": (lambda x: [*x[:-1], np.inf], 3),
    "an overflow": (lambda x: [*x[:-1], 1e200], 3),
}


@pytest.fixture(autouse=True)
def _small_is_large(monkeypatch):
    monkeypatch.setattr(guessing, "_FROM_ROWS", ROWS)
    monkeypatch.setattr(glance, "GLANCE_ROWS", HEAD)


def _loaded(database, change=lambda x: x, w=None):
    x, noise, z = np.random.default_rng(3).normal(size=(3, ROWS))
    z[::7] = np.nan
    columns = {"x": change(list(x + 1e9)), "y": x + noise, "z": z, "same": [0.1] * ROWS}
    name = database.load({**columns, "w": np.arange(ROWS) % 3 if w is None else w})
    if database.dialect == "postgres":
        database.run(f"ANALYZE {name}")
    return name


def _check(database, name, scans, var=("x", "y", "z", "same"), **options):
    arguments = (name, list(var))
    options |= {"con": database.con, "strategy": "pushdown"}
    guessed, plain = indb.corr(*arguments, **options), indb.corr(*arguments, **options, max_scans=9)
    for table, column in [("pearson", "estimate"), ("pearson", "n"), ("simple_stats", "std_dev")]:
        np.testing.assert_allclose(guessed[table][column], plain[table][column], rtol=1e-11, atol=1e-13)
    for column in ("mean", "min", "max"):
        np.testing.assert_allclose(guessed.simple_stats[column], plain.simple_stats[column], rtol=1e-13)
    # Outside autocommit, ADBC could not go on after an overflow, so it makes no guess.
    assert guessed.plan.scans - (plain.plan.scans - 2) == (2 if database.name.endswith("adbc") else scans)
    explained = indb.explain("corr", *arguments, **options)
    assert explained.queries[0] == guessed.plan.queries[0]
    assert explained.scans >= guessed.plan.scans
    return guessed


@pytest.mark.parametrize("surprise", SURPRISES)
def test_late_surprises(database, surprise):
    change, scans = SURPRISES[surprise]
    _check(database, _loaded(database, change), scans)


@pytest.mark.engines("postgres")
@pytest.mark.parametrize("surprise", SURPRISES)
@pytest.mark.parametrize("var", [("x", "y", "same", "w"), ("same", "x", "y")])
def test_columns_without_gaps_share_sums_two_by_two(database, surprise, var):
    change, scans = SURPRISES[surprise]
    result = _check(database, _loaded(database, change), scans + (surprise == "a gap"), var)
    assert ("regr_sxy" in " ".join(result.plan.queries).lower()) != database.name.endswith("adbc")


def test_copies_of_a_column_correlate_exactly(database):
    x, y = np.random.default_rng(4).normal(size=(2, ROWS))
    name = database.load({"x": x, "y": y, "copy": x})
    if database.dialect == "postgres":
        database.run(f"ANALYZE {name}")
    result = indb.corr(name, ["x", "y", "copy"], con=database.con, strategy="pushdown")
    assert result.pearson["estimate"][2].as_py() == 1


@pytest.mark.parametrize("options", [{"weight": "w"}, {"nomiss": True}, {"where": "w > 0", "freq": "w"}])
def test_weights_and_filters(database, options):
    _check(database, _loaded(database), 1, **options)


def test_a_centre_far_from_the_mean_is_not_used(database):
    light_head = np.r_[np.full(HEAD, 1e-20), np.ones(ROWS - HEAD)]
    name = _loaded(database, lambda x: [value - 1e9 for value in x[:HEAD]] + x[HEAD:], light_head)
    _check(database, name, 2, weight="w")
