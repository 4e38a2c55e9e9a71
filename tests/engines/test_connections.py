import socket
import sqlite3
import traceback
from contextlib import ExitStack, closing

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import indb
from indb import expressions as sql
from indb.engines import open_engine
from indb.engines.connection import unwrapped
from indb.engines.dbapi import DBAPI
from indb.engines.sqlite import SQLite, _exact
from indb.frontends.verify import verify


@pytest.fixture
def sqlite():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(
            "CREATE TABLE t (x REAL, site TEXT COLLATE NOCASE); INSERT INTO t VALUES (1, 'a'), (3, 'A')"
        )
        yield connection


def test_a_duckdb_file(tmp_path):
    path = tmp_path / "data.duckdb"
    with pytest.raises(indb.Error, match="no database file"):
        indb.connect(path)
    duckdb.connect(path).execute("CREATE TABLE t AS SELECT range AS x FROM range(5)").close()
    assert indb.corr("t", con=path).save(path, "first") == ["first_simple_stats", "first_pearson"]
    with indb.connect(path) as con:
        assert indb.corr("first_simple_stats", "mean", con=con).simple_stats["mean"].to_pylist() == [2]
        assert [name for name in dir(con) if not name.startswith("_")] == ["close"]
    with pytest.raises(indb.Error, match="is closed"):
        indb.corr("t", con=con)


@pytest.mark.parametrize(
    ("driver", "address"),
    [
        ("psycopg", "postgresql://me:hunter2@127.0.0.1:{port}/db"),
        ("psycopg", "postgresql://me:hunter2%zz@127.0.0.1:{port}/db"),
        ("psycopg", "postgresql://me@127.0.0.1:{port}/db?password=hunter2&bad"),
        ("clickhouse_connect", "clickhouse://me:hunter%32@127.0.0.1:{port}/db"),
        ("indb", "postgresql://me:x@hunter2@127.0.0.1:{port}/db"),
        ("indb", "mysql://me:hunter2@127.0.0.1:{port}/db"),
        ("indb", "host=127.0.0.1 password=hunter2"),
    ],
)
def test_no_password_in_a_failure_to_connect(driver, address):
    pytest.importorskip(driver)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        con = address.format(port=deaf.getsockname()[1])
        with pytest.raises(indb.Error) as raised:
            indb.corr("t", con=con)
    assert "hunter" not in "".join(traceback.format_exception(raised.value))


def test_mistakes(sqlite):
    with pytest.raises(indb.Error, match="Did you mean 'snowflake'"):
        indb.connect(sqlite, dialect="snowflak")
    with pytest.raises(indb.Error, match="must be a database connection, not int"):
        indb.corr("t", con=5)

    class Unknown:
        cursor = sqlite.cursor

    with pytest.raises(indb.Error, match="dialect="):
        indb.corr("t", con=Unknown())
    with indb.connect(Unknown(), dialect="sqlite") as con, ExitStack() as cleanup:
        assert type(open_engine(con, cleanup)) is DBAPI
        assert indb.corr("t", con=con).simple_stats["mean"].to_pylist() == [2]
    assert sqlite.execute("SELECT 1").fetchall() == [(1,)]


@pytest.mark.full
@pytest.mark.engines("duckdb", "postgres-psycopg2")
def test_the_generic_engine_on_other_drivers(database):
    verdict = verify(DBAPI(database.con, database.dialect))
    if database.dialect == "postgres":
        database.con.rollback()
    assert verdict.agrees, str(verdict)


@pytest.mark.full
def test_verify_finds_a_database_that_folds_case(sqlite):
    class Folding(SQLite):
        def uncollated(self, value, column):
            collated = super().uncollated(value, column)
            collated.expression.set("this", "NOCASE")
            return collated

    verdict = verify(Folding(sqlite))
    assert not verdict.agrees
    assert "FAILED  levels that differ by case" in str(verdict)


@pytest.mark.engines("duckdb", "mariadb")
@pytest.mark.parametrize("options", [{"tables": "site"}, {"tables": "x", "by": "site"}])
def test_only_the_generic_engine_joins_caseless_levels_and_it_warns(database, options):
    table = database.load({"site": ["a", "A", "a"], "x": [1, 1, 1]})
    collation = "NOCASE" if database.name == "duckdb" else "utf8mb4_general_ci"
    caseless = f"SELECT site COLLATE {collation} AS site, x FROM {table}"
    generic = DBAPI(unwrapped(database.con)[0], database.dialect)

    def counted(data, con):
        result = indb.freq(data, con=con, **options)
        warned = any(note.warning and "ignores case in site" in note for note in result.notes)
        return result.one_way["frequency"].to_pylist(), warned

    assert counted(caseless, generic) == ([3], True)
    assert counted(caseless, database.con) == ([1, 2], False)
    if database.name == "duckdb":
        assert counted(table, generic) == ([1, 2], False)


def test_a_database_without_infinity_does_not_read_it_as_zero(sqlite):
    engine = DBAPI(sqlite, "sqlite")
    below = sql.compare(sql.number(1e300), "<", sql.number(np.inf))
    assert engine.fetch(engine.render(sql.select({"below": below}, None))).to_pylist() == [{"below": 1}]


def test_sqlite_collations_blanks_and_stray_text(sqlite):
    assert indb.freq("t", "site", con=sqlite).one_way["level"].to_pylist() == ["A", "a"]
    sqlite.execute("INSERT INTO t VALUES ('', 'b')")
    assert indb.corr("t", con=sqlite).simple_stats["n"].to_pylist() == [2]
    sqlite.executemany("INSERT INTO t VALUES (?, 'b')", [(2,)] * 500 + [("n/a",)])
    with pytest.raises(indb.Error, match="also holds text"):
        indb.corr("t", con=sqlite)
    assert sqlite.in_transaction
    assert sqlite.execute("SELECT count(*) FROM t").fetchone() == (504,)


def test_sqlite_reads_every_literal_exactly(sqlite):
    random = np.random.default_rng(0)
    for value in (random.random(1_500) * 10.0 ** random.integers(-300, 300, 1_500)).tolist():
        assert sqlite.execute(f"SELECT {_exact(f'{value:.16e}')}").fetchone() == (value,)


def test_a_batch_of_only_missing_levels_has_no_type(sqlite, monkeypatch):
    monkeypatch.setattr("indb.planner.cells.BATCH_ROWS", 2)
    sqlite.execute("INSERT INTO t VALUES (5, NULL), (5, NULL)")
    result = indb.freq("t", "site", con=sqlite, missing=True, strategy="stream")
    assert result.one_way["frequency"].to_pylist() == [2, 1, 1]


@pytest.mark.parametrize(
    "data",
    [
        "SELECT x, x AS y FROM (SELECT random() AS x FROM t)",
        "SELECT x, x AS y FROM t USING SAMPLE 500",
        "SELECT x, x AS y FROM (SELECT noise() AS x FROM t)",
        "noisy",
        None,
    ],
)
def test_duckdb_reads_once_what_does_not_repeat(con, data):
    con.execute("CREATE TABLE t AS SELECT range AS x FROM range(5000); CREATE MACRO noise() AS random()")
    con.execute("CREATE VIEW noisy AS SELECT x, x AS y FROM (SELECT random() AS x FROM t)")
    result = indb.univariate(
        data or con.sql("SELECT random() AS x, 1 AS y FROM t"), "x", con=con, strategy="pushdown"
    )
    assert "read once" in result.plan.reasons[0]
    assert result.moments["sum"][0].as_py() == pytest.approx(
        result.moments["mean"][0].as_py() * result.moments["n"][0].as_py()
    )
    assert con.sql("SELECT count(*) FROM duckdb_tables() WHERE temporary").fetchall() == [(0,)]


def test_duckdb_refuses_a_volatile_where():
    with pytest.raises(indb.Error, match="Move the condition into `data`"):
        indb.corr(pa.table({"x": [1, 2]}), where="random() < 0.5")
