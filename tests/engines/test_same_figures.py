"""Every engine gives DuckDB's figures, on data of the kinds over which engines differ."""

import datetime as dt
import math
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

import indb
from indb.frontends.verify import verify
from tests.databases import ROW

_SIZE = 90
_NAME = 'it\'s "a" `b`.c * {d} % ? é\\'


def _rows():
    random = np.random.default_rng(11)

    def among(*choices, arrow_type=None):
        return pa.array([choices[index] for index in random.integers(len(choices), size=_SIZE)], arrow_type)

    gaps = random.normal(size=_SIZE)
    gaps[::7] = np.nan
    instants = [
        dt.datetime(2024, 12, 31, 23, 30, tzinfo=dt.UTC),
        dt.datetime(1965, 6, 1, 0, 0, 0, 250_000, dt.UTC),
    ]
    return pa.table(
        {
            "x": random.normal(size=_SIZE),
            "far": 1e9 + random.normal(size=_SIZE),
            "gaps": pa.array(gaps, mask=np.arange(_SIZE) % 11 == 3),
            "tiny": 1e-150 * random.normal(size=_SIZE),
            "vast": 1e150 * random.normal(size=_SIZE),
            "endless": among(1.0, 2.5, math.inf, 4.0),
            "empty": pa.nulls(_SIZE, pa.float64()),
            "big": 2**63 - 1 - 4096 * random.integers(0, 3, _SIZE) - random.integers(0, 2, _SIZE),
            "zero": among(0.0, -0.0, 1.5, math.nan, None),
            "price": among(Decimal("0.10"), Decimal("19.99"), Decimal("-3.00"), None),
            "w": among(0.5, 1.0, 2.25, 0.0, -1.0, None),
            "f": among(1.0, 2.7, 3.0, 0.5),
            "flag": among(True, False, None),
            "site": among("a", "A", "a  ", " a", "é", "a\t", "it's \\ %s", "", "  ", None),
            "arm": among("x", "y"),
            "day": among(dt.date(1960, 2, 29), dt.date(2025, 1, 1), None),
            "instant": among(*instants, None, arrow_type=pa.timestamp("us", "America/New_York")),
            _NAME: random.integers(0, 3, _SIZE),
            "_x0": random.normal(size=_SIZE),
            "select": random.integers(-5, 5, _SIZE),
        }
    )


_ROWS = _rows()
_QUICK = {"pearson", "by text", "levels", "typed levels"}
_TYPED = {"day", "instant", "price", "flag"}
_CALLS = {
    "pearson": (
        "corr",
        ["x", "far", "gaps", "tiny", "vast", "empty", "big", "price", _NAME, "_x0"],
        {"cov": True},
    ),
    "infinity": ("corr", ["x", "endless"], {}),
    "by text": ("corr", ["x", "far", "gaps"], {"by": "site", "weight": "w", "freq": "f"}),
    "by float": ("corr", ["x", "far"], {"by": ["zero", "arm"], "weight": "f"}),
    "by types": ("corr", ["x", "far"], {"by": ["day", "instant", "price", "flag"], "weight": "f"}),
    "no rows": ("corr", ["x", "select"], {"where": "X > 100"}),
    "no groups": ("univariate", "x", {"where": "x > 100", "by": "site"}),
    "ranks": ("corr", ["x", "far", "gaps"], {"spearman": True, "by": "arm", "freq": "f"}),
    "levels": (
        "freq",
        ["site", "zero", "big", "empty", (_NAME, "select")],
        {"missing": True, "nlevels": True},
    ),
    "typed levels": ("freq", ["day", "instant", "price", "flag"], {"missing": True}),
    "first levels": ("freq", "site", {"maxlevels": 3, "by": "arm", "order": "freq"}),
    "data order": ("freq", "site*arm", {"order": "data", "weight": "f"}),
    "formats": (
        "freq",
        ["x", "site", "vast"],
        {"formats": {"x": "4.1", "site": "$1.", "vast": [{"low": 0, "label": "up"}, {"label": "down"}]}},
    ),
    "date formats": ("freq", ["day", "instant"], {"formats": {"day": "downame.", "instant": "year4."}}),
    "quantiles": (
        "univariate",
        ["x", "far", "gaps", "zero", "vast"],
        {"by": "arm", "id": "site", "trimmed": 0.1, "modes": True},
    ),
    "weighted quantiles": ("univariate", ["x", "gaps"], {"class_": "zero", "weight": "w", "freq": "f"}),
    "histogram": ("univariate", "x", {"by": "arm", "histogram": True}),
    "rank tests": ("npar1way", ["x", "select"], {"class_": "arm"}),
    "regression": ("reg", "far ~ x + gaps + site", {"by": "arm", "dw": True}),
    "logistic": ("logistic", "arm ~ x + gaps", {}),
}


def _assert_same_at_any_scale(found, expected, unchecked):
    assert list(found) == list(expected)
    for name, table in expected.items():
        assert len(found[name]) == len(table), name
        for column in table.column_names if name not in unchecked else ():
            given, right = found[name][column].to_pylist(), table[column].to_pylist()
            if pa.types.is_floating(table[column].type):
                scale = max((abs(value) for value in right if value and math.isfinite(value)), default=1)
                assert [value is None for value in given] == [value is None for value in right], (
                    f"{name}.{column}"
                )
                rtol, atol = 1e-6 if "p_" in column else 1e-9, 1e-10 * min(scale, 1)
                np.testing.assert_allclose(
                    np.array(given, float), np.array(right, float), rtol, atol, err_msg=f"{name}.{column}"
                )
            else:
                assert given == right, f"{name}.{column}"


_tables = {}


def _table(database):
    if database.name not in _tables:
        unheld = ["endless", "instant"] if database.dialect == "mysql" else []
        _tables[database.name] = database.load(_ROWS.drop_columns(unheld))
    return _tables[database.name]


@pytest.mark.parametrize("strategy", ["pushdown", pytest.param("stream", marks=pytest.mark.full)])
@pytest.mark.parametrize(
    "call", [pytest.param(call, marks=[pytest.mark.quick] * (call in _QUICK)) for call in _CALLS]
)
def test_figures(database, call, strategy):
    name, main, options = _CALLS[call]
    if database.dialect == "sqlite" and call in ("by types", "typed levels", "date formats"):
        pytest.skip("SQLite has no dates, decimals or booleans")
    if database.dialect == "mysql" and call in ("infinity", "by types", "typed levels", "date formats"):
        pytest.skip("MySQL has no infinity, no booleans and no instants before 1970")
    rows, table = _ROWS, _table(database)
    if database.dialect == "sqlite":
        main = [column for column in main if column not in _TYPED] if isinstance(main, list) else main
    procedure, on = getattr(indb, name), {"con": database.con, "row_order": ROW}
    try:
        found = procedure(table, main, **on, **options, strategy=strategy)
    except indb.Error as error:
        if "pushdown" not in str(error) and "window functions" not in str(error):
            raise
        found = procedure(table, main, **on, **options)
    # Without windows, rows have no numbers by which to break ties.
    unchecked = ["extreme_obs"] if database.name == "portable" else []
    _assert_same_at_any_scale(found, procedure(rows, main, **options), unchecked)


@pytest.mark.full
def test_more_sums_than_one_query_holds(database):
    # Spark takes minutes to compile 20,000 sums, and 50 variables already need two queries.
    size = 50 if database.name == "spark" else 200
    matrix = np.random.default_rng(2).normal(size=(size, 6))
    table = database.load({f"v{index}": column for index, column in enumerate(matrix)})
    result = indb.corr(table, con=database.con, row_order=ROW, strategy="pushdown")
    np.testing.assert_allclose(
        result.pearson["estimate"].to_numpy().reshape(size, size), np.corrcoef(matrix), atol=1e-10
    )


def test_rows_fetched_do_not_grow_with_the_table(database):
    def fetched(copies):
        table = database.load(pa.concat_tables([_ROWS.select(["x", "far", "site", "arm"])] * copies))
        return [
            indb.corr(table, ["x", "far"], con=database.con).plan.rows_fetched,
            indb.freq(table, "site*arm", cmh=True, con=database.con).plan.rows_fetched,
        ]

    assert fetched(1) == fetched(30)


@pytest.mark.full
def test_verify_agrees(database):
    verdict = verify(database.con)
    assert verdict.agrees, str(verdict)
    assert str(verdict).endswith("agrees.")
