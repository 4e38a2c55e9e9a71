"""Whole reports on realistic tables, and on one so small that only indb's overhead shows."""

import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np

import indb
from benchmarks import peers
from benchmarks.harness import Case, Contender, Peer
from examples.flights_data import load_flights
from indb.arrays import Floats

Connection = duckdb.DuckDBPyConnection


def load_lineitem(con: Connection) -> None:
    with tempfile.TemporaryDirectory() as folder:
        generator = Path(sys.executable).with_name("tpchgen-cli")
        subprocess.run(
            [generator, "parquet", "-s", "1", "--tables", "lineitem", "-o", folder],
            check=True,
            capture_output=True,
        )
        con.read_parquet(f"{folder}/lineitem.parquet").create("lineitem")


def corr(table: str, columns: list[str]) -> tuple[Contender, Contender]:
    return (
        lambda con: peers.corr_figures(indb.corr(table, columns, con=con)),
        lambda con: peers.corr_peer(con.table(table).select(*columns).df()),
    )


def chisq(table: str, columns: list[str]) -> tuple[Contender, Contender]:
    return (
        lambda con: peers.chisq_figures(indb.freq(table, [tuple(columns)], con=con, chisq=True)),
        lambda con: peers.chisq_peer(con.table(table).select(*columns).df()),
    )


def cmh(table: str, columns: list[str]) -> tuple[Contender, Contender]:
    return (
        lambda con: indb.freq(table, [tuple(columns)], con=con, cmh=True).cmh["statistic"].to_numpy()[2:3],
        lambda con: peers.cmh_peer(con.table(table).select(*columns).df()),
    )


def univariate(table: str, column: str) -> tuple[Contender, Contender]:
    query = f"SELECT {column}::DOUBLE AS x FROM {table} WHERE x IS NOT NULL"
    return (
        lambda con: peers.univariate_figures(indb.univariate(table, column, con=con))[0],
        lambda con: peers.univariate_peer(con.sql(query).fetchnumpy()["x"]),
    )


def together(
    name: str, must: float | None, *analyses: tuple[Contender, Contender], **options: object
) -> Case:
    def side(which: int) -> Contender:
        def run(con: Connection) -> Floats:
            return np.concatenate([analysis[which](con) for analysis in analyses])

        return run

    return Case(name, 1_000, ours=side(0), peers=[Peer("pandas + SciPy", side(1), must)], **options)


def python(code: str) -> Contender:
    return lambda con: subprocess.run([sys.executable, "-c", code], check=True)


DELAYS = ["dep_delay", "arr_delay", "air_time", "distance"]
AMOUNTS = ["l_quantity", "l_extendedprice", "l_discount", "l_tax"]
SHIPPING = ["l_shipinstruct", "l_shipmode", "l_linestatus"]
SMALL = {"t": "SELECT random() x, random() y, random() z, 'a' || i % 3 a, i % 4 b FROM range({rows}) r(i)"}

CASES = [
    together(
        "the flights demo's three analyses",
        2,
        corr("flights", DELAYS),
        cmh("flights", ["origin", "carrier", "arrival"]),
        univariate("flights", "arr_delay"),
        tables={},
        load=load_flights,
        floor=f"SELECT sum(COLUMNS({DELAYS})), max(COLUMNS(['origin', 'carrier', 'arrival'])) FROM flights",
    ),
    together(
        "TPC-H lineitem, 6M rows: Pearson, CMH and univariate",
        None,
        corr("lineitem", AMOUNTS),
        cmh("lineitem", SHIPPING),
        univariate("lineitem", "l_extendedprice"),
        tables={},
        load=load_lineitem,
        floor=f"SELECT sum(COLUMNS({AMOUNTS})), max(COLUMNS({SHIPPING})) FROM lineitem",
    ),
    together("small: corr, 1,000 rows", 1 / 5, corr("t", ["x", "y", "z"]), tables=SMALL),
    together("small: freq with chisq, 1,000 rows", 1 / 5, chisq("t", ["a", "b"]), tables=SMALL),
    together("small: univariate, 1,000 rows", 1 / 5, univariate("t", "x"), tables=SMALL),
    Case(
        "small: import indb",
        0,
        {},
        python("import indb"),
        [Peer("import duckdb, pyarrow", python("import duckdb, pyarrow"), 1 / 1.5, compared=False)],
    ),
    Case(
        "small: import indb and load corr",
        0,
        {},
        python("from indb import corr"),
        [Peer("import duckdb, pyarrow", python("import duckdb, pyarrow"), compared=False)],
    ),
]
