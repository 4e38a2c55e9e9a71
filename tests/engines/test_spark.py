import re
import subprocess
import sys

import numpy as np
import pytest

import indb
from tests.databases import ROW

pytestmark = pytest.mark.engines("spark")

_CLUSTER = """
import indb
from tests.databases import spark_session

with spark_session("local-cluster[2,1,1024]") as spark:
    frame = spark.range(0, 1001, numPartitions=4).selectExpr("id AS x", "id * id AS y", "id % 2 AS odd")
    print(indb.univariate(frame, "x", strategy="pushdown", row_order="y").basic_measures["median"][0])
    print(indb.corr(frame, ["x", "y"], spearman=True, strategy="stream").spearman["estimate"][1])
    print(indb.freq(frame, "odd").one_way["frequency"].to_pylist())
"""

_CONNECT = """
import pytest

import indb
from indb.frontends.verify import verify
from tests.databases import spark_session

with spark_session(connect=True) as spark:
    assert type(spark).__module__ == "pyspark.sql.connect.session"
    assert verify(spark).agrees
    with pytest.raises(indb.Error, match="timeout=2"):
        indb.freq("SELECT hash(id) % 7 AS x FROM range(200000000000)", "x", con=spark, timeout=2)
    with pytest.raises(indb.Error, match="DIVIDE_BY_ZERO"):
        indb.corr(spark.range(5).selectExpr("1 / id AS x"))
    indb.univariate(spark.range(1001), "id").save(spark, "ids")
    print(spark.table("ids_basic_measures").first()["median"])
"""


@pytest.mark.quick(spark=True)
def test_a_dataframe_is_data_and_stays_cached(database):
    frame = database.con.range(5).selectExpr("id AS x", "rand() AS y")
    with pytest.raises(indb.Error, match=r"volatile function.*cache\(\)"):
        indb.corr(frame)
    assert indb.corr(frame.cache(), where="X > 0").simple_stats["mean"][0].as_py() == 2.5
    assert frame.storageLevel.useMemory
    assert database.con.sql("SHOW VIEWS LIKE 'indb*'").count() == 0
    frame.unpersist()


def test_a_failure_while_running_has_sparks_own_words(database, strategy):
    with pytest.raises(indb.Error, match="DIVIDE_BY_ZERO") as raised:
        indb.corr(database.con.range(5).selectExpr("1 / id AS x"), strategy=strategy)
    assert len(str(raised.value)) < 700


def test_a_sample_is_refused(database):
    with pytest.raises(indb.Error, match="SAMPLE"):
        indb.corr(database.con.range(100).sample(0.5))


def test_collations_and_names_that_look_like_variables(database):
    rows = "SELECT site COLLATE UTF8_LCASE AS site, x FROM VALUES ('a', 1), ('A', 2), ('a', 3) AS t(site, x)"
    frame = database.con.sql(rows).withColumnRenamed("x", "${x}")
    assert indb.freq(frame, "site").one_way["frequency"].to_pylist() == [1, 2]
    assert indb.corr(frame, "${x}", by="site", weight="${x}").simple_stats["mean"].to_pylist() == [2, 2.5]


def test_rows_are_numbered_and_ranked_without_gathering_them(database):
    random = np.random.default_rng(3)
    x, site = random.normal(size=2_000), random.choice(["p", "q", None], 2_000)
    table, on = (
        database.load({"x": x, "y": x**3 + random.normal(size=2_000), "site": site}),
        {"con": database.con, "strategy": "pushdown"},
    )
    extremes = indb.univariate(table, "x", row_order=["site", ROW], **on)
    order = sorted(range(2_000), key=lambda row: site[row] or "")
    assert all(x[order[row["obs"] - 1]] == row["value"] for row in extremes.extreme_obs.to_pylist())
    for query in (*extremes.plan.queries, *indb.corr(table, ["x", "y"], spearman=True, **on).plan.queries):
        plan = database.con.sql(f"EXPLAIN {query}").first()[0]
        for window in re.finditer(
            r"Window \[.*\n(?:.*Sort .*\n)?.*Exchange SinglePartition.*\n(?:.*Project.*\n)*(.*)", plan
        ):
            assert "Aggregate" in window[1]


@pytest.mark.parametrize(
    ("program", "printed"),
    [(_CLUSTER, ["500.0", "1.0", "[501.0, 500.0]", ""]), (_CONNECT, ["500.0", ""])],
    ids=["separate executor processes", "Spark Connect"],
)
def test_other_kinds_of_session(database, program, printed):
    # A process has one Spark context, and this one's is in use.
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=900)
    assert done.stdout.split("\n")[-len(printed) :] == printed, done.stderr[-2000:]
