"""Fetched batches as matrices."""

import numpy as np
import pyarrow as pa
import pytest

import indb
from indb.planner import cross_products, rows
from tests.same import assert_same


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("start", [0, 3])
@pytest.mark.parametrize("held", [pa.float64(), pa.int32()])
def test_nulls_become_nan_in_a_copy(width, start, held):
    numbers = [None if at % 3 == 0 else at - 7 for at in range(21)]
    column = pa.array(numbers, held).slice(start)
    matrix = rows._matrix([column] * width, len(column))
    np.testing.assert_array_equal(matrix, np.array([numbers[start:]] * width, float))
    matrix[:] = 0
    assert column.to_pylist() == numbers[start:]


@pytest.mark.parametrize("groups", ["0", "i % 3", "i // 700", "hash(i) % 400", "(i > 2500)::INT * (i % 5)"])
@pytest.mark.parametrize("gaps", ["false", "i % 11 = 0", "i = 2900"])
def test_batches_of_any_groups_and_gaps_merge_to_the_whole(con, monkeypatch, groups, gaps):
    monkeypatch.setattr(cross_products, "_batch_rows", lambda *_: (128, 512))
    monkeypatch.setattr(rows, "_MERGE_PARTS", 4)
    noise = [f"hash(i, {seed}) % 1000 / 7" for seed in range(3)]
    con.execute(f"""
        CREATE TABLE t AS SELECT {groups} AS g, 1e6 + i + {noise[0]} AS x, {noise[1]} - i AS y,
            if({gaps}, NULL, {noise[2]}) AS z, 0.1 AS same FROM range(3000) r(i)""")
    streamed, pushed = (indb.corr("t", con=con, by="g", strategy=s) for s in ("stream", "pushdown"))
    assert_same(streamed, pushed, rtol=1e-8)
