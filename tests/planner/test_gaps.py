"""Sums by pattern of missing values are the sums of the rows."""

import numpy as np
import pytest

import indb
from indb.planner import gaps, guessing
from tests.same import assert_same

BY_PATTERN = "Rows are summed for each pattern of missing values first, since those are few."


def _table(database, variables, share=0.02, rows=600):
    rng = np.random.default_rng(8)
    values = rng.normal(size=(variables, rows)) + rng.normal(size=rows) + 1e6
    # Neighbours are missing together, so that the patterns stay few.
    absent = rng.random((6, rows))[np.arange(variables) * 6 // variables] < share
    values[1:][absent[1:]] = np.nan
    group = np.arange(rows) % 2
    columns = {f"x{at}": column for at, column in enumerate(values)}
    name = database.load(
        columns | {"g": group, "far": values[0] + 1e8 * group, "w": rng.integers(0, 4, rows)}
    )
    if database.dialect == "postgres":
        database.run(f"ANALYZE {name}")
    return name, list(columns)


@pytest.fixture(autouse=True)
def _small_is_large(monkeypatch):
    monkeypatch.setattr(gaps, "_FROM_ROWS", 0)
    monkeypatch.setattr(gaps, "_ROWS_PER_PATTERN", 4)


def _checked(database, name, variables, **options):
    options |= {"con": database.con, "cov": True}
    found = indb.corr(name, variables, strategy="pushdown", **options)
    assert_same(found, indb.corr(name, variables, strategy="stream", **options))
    return found.plan


@pytest.mark.quick
@pytest.mark.parametrize("guessed", [False, True])
@pytest.mark.parametrize("options", [{}, {"weight": "w", "freq": "w", "where": "g = 1"}])
def test_patterns_change_no_figure(database, monkeypatch, guessed, options):
    monkeypatch.setattr(guessing, "_FROM_ROWS", 1 if guessed else np.inf)
    plan = _checked(database, *_table(database, 10), **options)
    assert BY_PATTERN in plan.reasons
    assert "GROUP BY" in plan.queries[-1]


@pytest.mark.parametrize("more", [[], ["far"]])
def test_in_groups_with_one_centre_or_their_own(database, more):
    name, variables = _table(database, 6)
    assert BY_PATTERN in _checked(database, name, variables + more, by="g").reasons


@pytest.mark.engines("duckdb", "postgres")
def test_more_masks_than_a_key_or_a_query_holds(database):
    assert BY_PATTERN in _checked(database, *_table(database, 56)).reasons


@pytest.mark.engines("duckdb")
def test_many_patterns_are_summed_directly(database, monkeypatch):
    monkeypatch.setattr(gaps, "_ROWS_PER_PATTERN", 20)
    assert BY_PATTERN not in _checked(database, *_table(database, 10, share=0.5)).reasons
