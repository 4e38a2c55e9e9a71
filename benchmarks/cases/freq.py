"""Crosstabs, BY groups and strata."""

import duckdb
import numpy as np
from scipy import stats

import indb
from benchmarks.harness import Case, Contender, Peer
from indb.arrays import Floats

Connection = duckdb.DuckDBPyConnection

LEVELS = {"y": 2, "x1": 2, "x2": 3, "x3": 4, "x4": 5, "x5": 7, "x6": 10, "x7": 12, "x8": 20, "x9": 50}
PREDICTORS = list(LEVELS)[1:]


def table(text: tuple[str, ...] = (), **levels: int) -> dict[str, str]:
    codes = {name: f"floor(random() * {k})::INT" for name, k in levels.items()}
    columns = [f"{f'{name!r} || ' if name in text else ''}{code} AS {name}" for name, code in codes.items()]
    return {"t": f"SELECT {', '.join(columns)} FROM range({{rows}})"}


def grouped(*names: str) -> str:
    return f"SELECT {', '.join(names)}, count(*) AS n FROM t GROUP BY ALL"


def group_bys(requests: list[tuple[str, ...]]) -> Contender:
    def run(con: Connection) -> Floats:
        return np.sort(np.concatenate([con.sql(grouped(*names)).to_arrow_table()["n"] for names in requests]))

    return run


def crosstabs(requests: list[tuple[str, ...]]) -> Contender:
    return lambda con: np.sort(indb.freq("t", requests, con=con, chisq=True).crosstab["frequency"])


def with_polars(con: Connection) -> Floats:
    frame = con.sql("FROM t").pl()
    return np.sort(np.concatenate([frame.group_by(names).len()["len"] for names in NINE]))


def pearson_by_group(con: Connection) -> Floats:
    result = indb.freq("t", "x*y", con=con, by="g", chisq=True).filter(test="pearson")
    return np.asarray(result.chisq["p_value"])


def pearson_with_pandas(con: Connection) -> Floats:
    groups = con.sql("FROM t").df().groupby("g")
    tables = (rows.groupby(["x", "y"]).size().unstack(fill_value=0) for _, rows in groups)
    return np.array([stats.chi2_contingency(counts, correction=False).pvalue for counts in tables])


def cmh(name: str) -> Contender:
    return lambda con: indb.freq(name, "s*x*y", con=con, cmh=True).cmh["statistic"].to_numpy()


NINE = [(name, "y") for name in PREDICTORS]
STRATA = "SELECT i // 40 AS s, (random() < 0.5)::INT AS x, (random() < 0.3)::INT AS y FROM range({rows}) r(i)"

CASES = [
    Case(
        "freq: one crosstab with chisq, 20M rows",
        20_000_000,
        table(**LEVELS),
        crosstabs([("x6", "x4")]),
        [Peer("the bare GROUP BY", group_bys([("x6", "x4")]), must=1 / 1.2)],
    ),
    Case(
        "freq: one crosstab of text with chisq, 20M rows",
        20_000_000,
        table(("x6", "x4"), x6=10, x4=5),
        crosstabs([("x6", "x4")]),
        [Peer("the bare GROUP BY", group_bys([("x6", "x4")]), must=1 / 1.2)],
    ),
    Case(
        "freq: nine crosstabs with chisq, 20M rows",
        20_000_000,
        table(**LEVELS),
        crosstabs(NINE),
        [
            Peer("nine GROUP BY queries", group_bys(NINE), must=1.7),
            Peer("fetch + polars", with_polars, must=1.7),
        ],
        floor="SELECT sum(COLUMNS(*)) FROM t",
    ),
    Case(
        "freq: nine crosstabs of text with chisq, 20M rows",
        20_000_000,
        table(tuple(PREDICTORS), **LEVELS),
        crosstabs(NINE),
        [
            Peer("nine GROUP BY queries", group_bys(NINE), must=1.7),
            Peer("fetch + polars", with_polars, must=1.7),
        ],
        floor="SELECT sum(y), sum(strlen(COLUMNS(* EXCLUDE y))) FROM t",
    ),
    Case(
        "freq: 2 × 2 chisq in 10,000 BY groups, 2M rows",
        2_000_000,
        table(g=10_000, x=2, y=2),
        pearson_by_group,
        [Peer("pandas groupby + SciPy", pearson_with_pandas, must=20)],
        floor=grouped("g", "x", "y"),
    ),
    Case(
        "freq: CMH over 100,000 strata, 4M rows",
        4_000_000,
        {"t": STRATA, "tenth": "FROM t WHERE s < {rows} // 400"},
        cmh("t"),
        [Peer("indb over 10,000 strata", cmh("tenth"), must=1 / 12, compared=False)],
    ),
    Case(
        "freq: a one-way table of 1M levels, 10M rows",
        10_000_000,
        table(("x",), x=1_000_000),
        lambda con: np.sort(indb.freq("t", "x", con=con).one_way["frequency"]),
        [Peer("the bare GROUP BY", group_bys([("x",)]))],
    ),
]
