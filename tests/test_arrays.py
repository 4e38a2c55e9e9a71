"""The array operations that every layer shares."""

import numpy as np
import pytest

from indb import arrays

_NOISE = np.random.default_rng(5).normal(size=3_000)


@pytest.mark.parametrize(
    "values",
    [
        _NOISE,
        _NOISE.round(1),
        _NOISE * 1e-6 + 1e9,
        np.r_[_NOISE, 1e17],
        np.r_[_NOISE * 1e-15, _NOISE + 5, -0.0, 0.0],
        np.r_[_NOISE, -np.inf, np.inf],
        np.r_[_NOISE, 1.7e308, -1.7e308],
        _NOISE * 1e-320,
        np.full(9, 0.1),
        np.full(9, np.inf),
    ],
)
def test_sorting_order_sorts(values, monkeypatch):
    monkeypatch.setattr(arrays, "_MANY_TO_SORT", 1)
    order = arrays.sorting_order(values)
    assert np.array_equal(np.sort(order), np.arange(len(values)))
    assert np.array_equal(values[order], np.sort(values))
