"""Text that PostgreSQL compares without regard to case still makes levels by code point."""

import pyarrow as pa
import pytest

import indb
from tests.databases import system_postgres, system_postgres_server
from tests.same import assert_same

pytestmark = [pytest.mark.full, pytest.mark.xdist_group("system-postgres")]

SITES = ["a", "A", "a ", "b", "B", "á", "", None] * 3
ROWS = pa.table({"site": SITES, "x": [(7.0 * at) % 11 + 1e6 * (at % 2) for at in range(24)], "i": range(24)})


@pytest.fixture(scope="module")
def server():
    assert system_postgres(), "This needs PostgreSQL's own programs, such as Debian's package `postgresql`."
    import psycopg

    with system_postgres_server() as url, psycopg.connect(url, autocommit=True) as con:
        con.execute("""
            CREATE EXTENSION citext;
            CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
            CREATE TABLE with_icu (site text COLLATE caseless, x float8, i int);
            CREATE TABLE with_varchar (site varchar(9) COLLATE caseless, x float8, i int);
            CREATE TABLE with_citext (site citext, x float8, i int)""")
        for table in ("with_icu", "with_varchar", "with_citext"):
            con.cursor().executemany(f"INSERT INTO {table} VALUES (%(site)s, %(x)s, %(i)s)", ROWS.to_pylist())
            assert con.execute(f"SELECT count(*) FROM {table} WHERE site = 'B'").fetchone() == (6,)
        yield con


@pytest.mark.parametrize("table", ["with_icu", "with_varchar", "with_citext"])
@pytest.mark.parametrize(
    ("procedure", "options"),
    [
        (indb.freq, {"tables": "site site*i", "nlevels": True, "missing": True}),
        (indb.corr, {"var": ["x", "i"], "by": "site", "spearman": True}),
        (indb.univariate, {"var": "x", "by": "site", "id": "site", "row_order": "i"}),
    ],
)
def test_levels_keep_their_case(server, table, procedure, options, strategy):
    assert_same(procedure(table, con=server, strategy=strategy, **options), procedure(ROWS, **options))
