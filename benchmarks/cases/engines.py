"""The same work on each server: beside its own functions, and beside fetching the rows into pandas."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from pyarrow import parquet

import indb
from benchmarks.cases.corr import above_diagonal, names, wide
from benchmarks.harness import Case, Peer
from tests.databases import Databases, lacking, spark_session

ROWS, COLUMNS = 2_000_000, 20
LISTED = ", ".join(names(COLUMNS))
VISITS = (
    "SELECT 'site ' || hash(i) % 10 AS site, 'arm ' || hash(i, 1) % 3 AS arm, "
    "(hash(i, 2) % 4)::INT AS response FROM range({rows}) r(i)"
)


@dataclass(frozen=True)
class Server:
    """It holds the table `t`. `fetch` is the quickest way to Arrow; `moved` has each contender's bytes."""

    con: Any
    fetch: Callable[[str], pa.Table]
    moved: dict[str, int]


@contextmanager
def postgres(rows: pa.Table) -> Iterator[Server]:
    with ExitStack() as cleanup:
        databases = Databases(cleanup)
        arrow = databases["postgres-adbc"].con
        cursor = cleanup.enter_context(arrow.cursor())
        cursor.adbc_ingest("t", rows)
        arrow.commit()
        databases["postgres"].run("VACUUM ANALYZE t")
        databases["postgres"].run("CHECKPOINT")

        def fetch(query: str) -> pa.Table:
            cursor.execute(query)
            return cursor.fetch_arrow_table()

        yield Server(databases["postgres"].con, fetch, {})


@contextmanager
def clickhouse(rows: pa.Table) -> Iterator[Server]:
    with ExitStack() as cleanup:
        session = Databases(cleanup)["clickhouse"].con
        path = Path(cleanup.enter_context(TemporaryDirectory())) / "t.parquet"
        parquet.write_table(rows, path)
        source = f"file('{path}') SETTINGS schema_inference_make_columns_nullable = 0"
        session.query(
            f"CREATE OR REPLACE TABLE t ENGINE = MergeTree ORDER BY tuple() AS SELECT * FROM {source}"
        )
        session.query("OPTIMIZE TABLE t FINAL")
        yield Server(session, lambda query: session.query(query, "ArrowTable"), {})


@contextmanager
def spark(rows: pa.Table) -> Iterator[Server]:
    with TemporaryDirectory() as folder, spark_session(tiny=False) as session:
        parquet.write_table(rows, Path(folder) / "t.parquet", row_group_size=1 << 17)
        session.read.parquet(folder).createOrReplaceTempView("t")
        yield Server(session, lambda query: session.sql(query).toArrow(), {})


def served(start: Callable[[pa.Table], Any], con: duckdb.DuckDBPyConnection) -> Any:
    return start(con.table("t").to_arrow_table())


def peer(name: str, query: str, figures: Callable[[pa.Table], Any], must: float | None = None) -> Peer:
    def run(server: Server) -> Any:
        fetched = server.fetch(query)
        server.moved[name] = fetched.nbytes
        return figures(fetched)

    return Peer(name, run, must)


def pearson(server: Server) -> Any:
    result = indb.corr("t", names(COLUMNS), con=server.con)
    server.moved["indb"] = result.plan.bytes_fetched
    return above_diagonal(result.pearson["estimate"].to_numpy(), COLUMNS).ravel()


def crosstab(server: Server) -> Any:
    result = indb.freq("t", "site*arm*response", con=server.con, cmh=True)
    server.moved["indb"] = result.plan.bytes_fetched
    return np.sort(result.crosstab["frequency"].to_numpy())


def cases_on(
    title: str, start: Callable[[pa.Table], Any], musts: tuple[float | None, float | None]
) -> list[Case]:
    pairs = ", ".join(f"corr({x}, {y}) AS {x}_{y}" for x, y in combinations(names(COLUMNS), 2))
    counts = "SELECT site, arm, response, count(*) AS n FROM t GROUP BY site, arm, response"
    correlations = [
        peer(
            "its corr() per pair",
            f"SELECT {pairs} FROM t",
            lambda found: np.concatenate(found.columns),
            musts[0],
        ),
        peer(
            "fetch + pandas",
            f"SELECT {LISTED} FROM t",
            lambda found: above_diagonal(found.to_pandas().corr().to_numpy(), COLUMNS).ravel(),
        ),
    ]
    tables = [
        peer("the bare GROUP BY", counts, lambda found: np.sort(found["n"]), musts[1]),
        peer("fetch + pandas", "SELECT * FROM t", lambda found: np.sort(found.to_pandas().value_counts())),
    ]
    on = partial(served, start)
    # On 2M rows, Spark's own corr() takes minutes a round.
    rows = ROWS // 4 if title == "Spark" else ROWS
    name, untargeted = (
        f"{title}: Pearson, {rows / 1e6:g}M × 20",
        [replace(p, must=None) for p in correlations],
    )
    gaps = Case(f"{name}, 5% missing", rows, wide(COLUMNS, 0.05), pearson, untargeted, served=on)
    return [
        Case(name, rows, wide(COLUMNS), pearson, correlations, served=on),
        *([gaps] if title == "PostgreSQL" else []),
        Case(f"{title}: crosstab with CMH, 2M rows", ROWS, {"t": VISITS}, crosstab, tables, served=on),
    ]


SERVERS = [
    ("postgres-adbc", "PostgreSQL", postgres, (1 / 1.3, 1 / 1.2)),
    ("clickhouse", "ClickHouse", clickhouse, (None, None)),
    ("spark", "Spark", spark, (None, None)),
]
CASES = [case for name, *server in SERVERS if not lacking(name) for case in cases_on(*server)]
