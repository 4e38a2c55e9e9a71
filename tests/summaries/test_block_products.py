"""Pairs with few gaps, which are summed by subtraction, against each pair's own rows."""

import numpy as np
import pytest

from indb.summaries import block_products
from indb.summaries.groups import Groups
from indb.summaries.rows import Rows


def columns():
    rng = np.random.default_rng(3)
    values = rng.normal(size=(6, 900)) + rng.normal(size=900) + 1e9 * np.arange(6)[:, None]
    values[:4][rng.random((4, 900)) < 0.05] = np.nan
    values[3] = values[2]
    return values


def outlier_on_a_gap(values):
    values[0, 7], values[4, 7] = np.nan, 1e15


def constant_on_shared_rows(values):
    values[4] = np.where(np.isnan(values[0]), 7.7, 0.1)


def constant(values):
    values[1] = 0.1 + 0 * values[1]


@pytest.mark.parametrize(
    ("change", "subtracted"),
    [(len, True), (constant, True), (outlier_on_a_gap, False), (constant_on_shared_rows, False)],
)
def test_each_pair_is_that_of_its_own_rows(monkeypatch, change, subtracted):
    change(values := columns())
    if subtracted:
        monkeypatch.delattr(block_products, "_masked")
    found = Rows(Groups.whole(), tuple("abcdef"), np.zeros(900, int), values.copy()).cross_products(True)
    for i, j in np.ndindex(6, 6):
        x, y = values[[i, j]][:, ~np.isnan(values[i] + values[j])]
        (css, csscp), _ = np.cov(x - x[0], y - y[0]) * (len(x) - 1)
        assert found.count[0, i, j] == len(x)
        assert found.mean[0, i, j] == pytest.approx(x[0] + (x - x[0]).mean(), rel=1e-12)
        assert found.css[0, i, j] == pytest.approx(css, rel=1e-12, abs=0)
        assert found.csscp[0, i, j] == pytest.approx(csscp, rel=1e-11, abs=0)
    assert found.correlation[0, 2, 3] == 1
