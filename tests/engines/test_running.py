"""What holds while an analysis runs on any engine: names, failures, limits, cancelling and writing."""

import os
import signal
import threading
from contextlib import ExitStack, contextmanager

import pyarrow as pa
import pytest

import indb
from indb.engines import open_engine
from indb.planner.runner import Runner
from tests.databases import ROW

pytestmark = pytest.mark.quick

_ROWS = {"x": [1.0, 2.0, 4.0, 9.0], "y": [2.0, 1.0, 5.0, 7.0], "Site": ["a", "b", "a", None]}

# Each would run for minutes.
_ENDLESS = {
    "duckdb": "SELECT hash(range) % 7 AS x FROM range(100000000000)",
    "postgres": "SELECT generate_series(1, 2000000000) % 7 AS x",
    "clickhouse": "SELECT cityHash64(number) % 7 AS x FROM numbers(100000000000)",
    "spark": "SELECT hash(id) % 7 AS x FROM range(2000000000)",
    "sqlite": "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 500000000) "
    "SELECT i % 7 AS x FROM n",
}
_CANCELLING = pytest.mark.engines(*_ENDLESS, "portable")
_RANDOM = {"clickhouse": "rand()", "spark": "rand()"}


@pytest.fixture
def table(database):
    return database.load(_ROWS)


def _means(data, database, **options):
    return indb.corr(data, ["x", "y"], con=database.con, **options).simple_stats["mean"].to_pylist()


def test_views_selects_and_awkward_names(database):
    name = database.quoted(
        database.load(_ROWS, f"Sales {database.new_name()}" if database.name != "spark" else "Sales")
    )
    view = database.new_name()
    database.run(f"CREATE VIEW {view} AS SELECT * FROM {name} WHERE x > 1")
    assert _means(name, database, where="site = 'a' -- a comment") == [2.5, 3.5]
    assert _means(view, database) == pytest.approx([5, 13 / 3])
    assert _means(f"SELECT * FROM {name} ORDER BY x LIMIT 2;", database) == [1.5, 1.5]


def test_qualified_name(database, table):
    schema = {"postgres": "public", "clickhouse": "default", "spark": "default"}.get(database.dialect, "main")
    assert _means(f"{schema}.{table}", database) == [4, 3.75]


def test_mistakes_are_named(database):
    table = database.load(_ROWS, f"visits_{database.new_name()}")
    with pytest.raises(indb.Error, match=f"Did you mean '{table}'"):
        _means(f"{table}x", database)
    with pytest.raises(indb.Error, match="Unknown column 'sitee' in `where`"):
        _means(table, database, where="sitee = 'a'")
    with pytest.raises(indb.Error, match=r"(?i)no_such_function") as raised:
        _means(table, database, where="no_such_function(x) > 0")
    assert len(str(raised.value)) < 500
    with pytest.raises(indb.Error, match="holds text"):
        indb.corr(table, ["x", "site"], con=database.con)
    assert _means(table, database) == [4, 3.75]


def test_limits_stop_the_analysis(database, table):
    with pytest.raises(indb.Error, match="max_rows=3"):
        _means(table, database, strategy="stream", max_rows=3)
    with pytest.raises(indb.Error, match="max_scans=1"):
        _means(table, database, max_scans=1)


def test_a_stream_left_half_read_frees_the_connection(database):
    table = database.load({"x": [1.0, 3.0] * 2_000, "y": [2.0] * 4_000})
    with ExitStack() as cleanup:
        engine = open_engine(database.con, cleanup)
        cleanup.enter_context(engine.snapshot())
        batches = engine.stream(f"SELECT x FROM {table}", 1_000)
        assert 0 < len(next(batches)) <= 1_000
        batches.close()
        assert len(engine.fetch(f"SELECT x FROM {table}")) == 4_000


def _running(database):
    """How many of indb's queries the server is still working on."""
    if database.dialect == "postgres":
        active = "state = 'active' AND query LIKE '/* indb */%'"
        return database.run(f"SELECT count(*) FROM pg_stat_activity WHERE {active}").fetchone()[0]
    if database.dialect == "clickhouse":
        return int(
            str(
                database.run(
                    "SELECT count() FROM system.processes WHERE NOT is_cancelled AND query LIKE '/* indb */%'"
                )
            )
        )
    if database.dialect == "spark":
        tracker = database.con.sparkContext.statusTracker()
        database.con.range(1).count()
        return len(tracker.getActiveJobsIds())
    return 0


@_CANCELLING
def test_timeout_cancels_on_the_server(database, table):
    with pytest.raises(indb.Error, match=r"timeout=0\.4"):
        indb.freq(_ENDLESS[database.dialect], "x", con=database.con, timeout=0.4)
    assert _means(table, database) == [4, 3.75]
    assert _running(database) == 0


@contextmanager
def _during_scans(monkeypatch, action):
    """Call `action` with each scan's number as it starts."""
    running = Runner.running

    @contextmanager
    def watched(self, *arguments):
        with running(self, *arguments) as text:
            action(self.scans)
            yield text

    with monkeypatch.context() as patch:
        patch.setattr(Runner, "running", watched)
        yield


@_CANCELLING
def test_ctrl_c_cancels_on_the_server(database, table, monkeypatch):
    press = threading.Timer(2 if database.name == "spark" else 0.4, os.kill, (os.getpid(), signal.SIGINT))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with _during_scans(monkeypatch, lambda _: press.start()), pytest.raises(KeyboardInterrupt):
            indb.freq(_ENDLESS[database.dialect], "x", con=database.con, timeout=60)
    finally:
        press.cancel()
        signal.signal(signal.SIGINT, earlier)
    assert _means(table, database) == [4, 3.75]
    assert _running(database) == 0


@pytest.mark.engines("postgres", "clickhouse", "spark")
@pytest.mark.parametrize("strategy", ["pushdown", "stream"])
def test_a_table_that_changes_between_scans(database, table, monkeypatch, strategy):
    def insert(scan):
        if scan == 2:
            database.run(f"INSERT INTO {table} VALUES (100, 100, 'c', 5)")

    with _during_scans(monkeypatch, insert):
        if database.dialect == "postgres":
            assert _means(table, database, strategy=strategy) == [4, 3.75]
        else:
            with pytest.raises(indb.Error, match="changed during the analysis"):
                _means(table, database, strategy=strategy)


@pytest.mark.engines("postgres", "clickhouse", "spark", "sqlite")
def test_what_does_not_repeat_is_scanned_once_or_refused(database, table):
    random, view = _RANDOM.get(database.dialect, "random()"), database.new_name()
    database.run(f"CREATE VIEW {view}_inner AS SELECT x, y + {random} AS y FROM {table}")
    database.run(f"CREATE VIEW {view} AS SELECT * FROM {view}_inner")
    with pytest.raises(indb.Error, match=r"`data` has a volatile function.*Save the rows"):
        _means(view, database)
    with pytest.raises(indb.Error, match="`data` has LIMIT without ORDER BY"):
        _means(f"SELECT * FROM {table} LIMIT 3", database)
    with pytest.raises(indb.Error, match="`where` has a volatile function"):
        _means(table, database, where=f"{random} > 0.5")
    assert indb.freq(f"SELECT * FROM {table} LIMIT 3", "x", con=database.con).totals["n"].to_pylist() == [3]


def test_save_never_overwrites_unless_asked(database, table):
    prefix = database.new_name()
    result = indb.corr(table, ["x", "y"], by="Site", con=database.con)
    database.load({"mine": [1]}, f"{prefix}_pearson")
    with pytest.raises(indb.Error, match=f"{prefix}_pearson would be overwritten"):
        result.save(database.con, prefix)
    with pytest.raises(indb.Error):
        database.read(f"{prefix}_simple_stats")
    assert database.read(f"{prefix}_pearson").column_names == ["mine", ROW]

    assert result.save(database.con, prefix, replace=True) == [f"{prefix}_{name}" for name in result]
    for name, rows in result.items():
        assert sorted(database.read(f"{prefix}_{name}").to_pylist(), key=str) == sorted(
            rows.to_pylist(), key=str
        )


def test_out_is_written_in_the_database(database, table):
    out, expected = database.new_name(), indb.reg(pa.table(_ROWS), "y ~ x").parameters["estimate"].to_pylist()
    for replace in (False, True):
        indb.reg(table, "y ~ x", con=database.con, out=out, replace=replace, strategy="pushdown")
    predicted = database.read(out).sort_by(ROW)["predicted"].to_pylist()
    assert predicted == pytest.approx([expected[0] + expected[1] * x for x in _ROWS["x"]])
