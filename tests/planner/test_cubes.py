"""Requests share scans, and get the cells that they would get alone."""

import duckdb
import pytest

import indb
from indb.planner import cubes, packing

REQUESTS = [f"x{k}*y" for k in range(2, 8)]
COLUMNS = ", ".join(f"nullif((hash(i, {k}) % least({k}, 4))::TINYINT - 3, 0) AS x{k}" for k in range(2, 8))


@pytest.fixture
def filled(con):
    con.execute(f"CREATE TABLE t AS SELECT i, i % 2 AS y, i % 3 AS w, {COLUMNS} FROM range(20000) r(i)")
    return con


@pytest.mark.parametrize(
    "options", [{}, {"weight": "w", "order": "data", "formats": {"x7": {1: "a", 5: "a"}}}]
)
def test_shared_scans_change_no_figure(filled, options):
    together = indb.freq("t", [*REQUESTS, "y", "y*x2"], con=filled, **options)
    assert together.plan.scans == 1
    assert options or len(together.plan.queries[-1].split("GROUP BY")[1].split(",")) == 1, "one packed key"
    for request in ("x7*y", "y*x2"):
        alone = indb.freq("t", request, con=filled, **options).crosstab
        assert together.filter(request=request).crosstab.select(alone.column_names).equals(alone)


def test_packed_keys_follow_changes_that_are_not_committed(filled):
    filled.execute("BEGIN; UPDATE t SET x2 = 9 WHERE i = 5; UPDATE t SET y = NULL WHERE i = 7")
    packed = indb.freq("t", "x2 x3 y", con=filled, by="w", missing=True)
    assert packed.one_way.equals(indb.freq("FROM t", "x2 x3 y", con=filled, by="w", missing=True).one_way)
    filled.rollback()


def test_a_column_of_many_levels_is_counted_apart(filled):
    assert indb.freq("t", "i x2 x3", con=filled).plan.scans == 2
    assert indb.freq("t", "i x2 x3", con=filled, max_scans=1).plan.scans == 1


def test_a_cube_that_the_first_rows_understate_is_given_up(con, monkeypatch):
    monkeypatch.setattr(cubes, "_CUBE_CELLS", 16)
    query = "SELECT (i > 17000)::INT * (i % 31) AS a, (i > 17000)::INT * (i % 37) AS b FROM range(20000) r(i)"
    result = indb.freq(query, "a b", con=con)
    assert len(result.one_way) == 31 + 37
    assert result.plan.scans == 3
    assert result.plan.rows_fetched < 250


@pytest.mark.parametrize(
    ("late", "scans"),
    [
        (None, 1),
        ("a = ''", 1),
        ("a = 'new'", 2),
        ("b = 'IT''S'", 2),
        ("c = NULL, g = 7", 2),
        ("c = 'u  '", 2),
    ],
)
def test_packed_text_counts_the_levels_that_the_first_rows_lack(tmp_path, monkeypatch, late, scans):
    monkeypatch.setattr(packing, "_TEXT_FROM_ROWS", 0)
    with duckdb.connect(tmp_path / "text.duckdb") as con:
        con.execute("""
            CREATE TABLE t (i INT, g INT, a VARCHAR, b VARCHAR COLLATE NOCASE, c VARCHAR);
            INSERT INTO t SELECT i, i % 2, ['é', 'x', 'x ', NULL][1 + (hash(i) % 4)::INT],
                ['it''s', 'It''s', ' '][1 + i % 3], ['u', 'v'][1 + i // 7 % 2] FROM range(130000) r(i)""")
        if late:
            con.execute(f"UPDATE t SET {late} WHERE i > 129990")
        options = {"con": con, "by": "g", "missing": True}
        packed, plain = (indb.freq(data, "a*c b*c", **options) for data in ("t", "FROM t"))
        assert packed.plan.scans <= indb.explain("freq", "t", "a*c b*c", **options).scans
    assert "MAP(" in packed.plan.queries[-1]
    assert packed.plan.scans == scans
    assert packed.crosstab.equals(plain.crosstab)
