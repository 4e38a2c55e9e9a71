import gzip
import io
import sys
import tempfile
from contextlib import ExitStack
from datetime import date, datetime
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sqlglot import exp

from indb.errors import Error
from indb.sources.files import looks_like_file, open_file

TABLE = pa.table({"k": ["007", "yes"], "x": [1.5, None]})


def put(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(content), path) if isinstance(content, dict) else Path(path).write_text(content)


def test_what_looks_like_a_file():
    assert all(map(looks_like_file, ["-", "a.CSV", "a.tsv.gz", "no/such", "part-*", "a.sas7bdat"]))
    assert not any(
        map(looks_like_file, ["visits", "main.visits", "geo.zip", "SELECT a/b FROM t", 'main."a/b"'])
    )


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("data/fitnes.csv", "No file 'data/fitnes.csv'. Did you mean 'fitness.csv'"),
        ("dta/fitness.csv", "no folder 'dta'. Did you mean 'data'"),
        ("data/*.parquet", "No file matches"),
        ("data/fitness.csv/x", "No file"),
        ("scheme://user:secret@host/a.csv", "^indb reads local files only[^@]*$"),
        ("broken.parquet", "Cannot read broken.parquet as parquet"),
        ("mixed", "is csv but .* is parquet"),
        ("unlike", "only one has 'a', 'b'"),
        ("lake", "Delta"),
    ],
)
def test_paths_that_cannot_be_read(load, path, message):
    for name in (
        "data/fitness.csv",
        "broken.parquet",
        "mixed/1.csv",
        "unlike/1.csv",
        "lake/_delta_log/0.json",
    ):
        put(name, "a\n1\n")
    put("mixed/2.parquet", {"a": [1]})
    put("unlike/2.csv", "b\n1\n")
    with pytest.raises(Error, match=message):
        load(path)


def test_a_parquet_path_is_neither_sql_nor_a_glob_nor_a_partition(load):
    put("k=1/it's [1].parquet", {"k": ["a"]})
    put("k=1/it's 1.parquet", {"k": ["b"]})
    assert load("k=1/it's [1].parquet").columns == {"k": ["a"]}


@pytest.mark.parametrize("path", ["set", "set/*/*.parquet", "set/**/*.parquet"])
def test_partitioned_parquet_takes_types_from_every_file(load, path):
    put("set/k=007/a.parquet", {"x": [1]})
    put("set/k=12/a.parquet", {"x": [2.5]})
    put("set/_SUCCESS", "")
    assert load(path).columns == {"x": [1, 2.5], "k": ["007", "12"]}


def test_cut_parquet(load):
    put("a.parquet", {"x": [1]})
    Path("a.parquet").write_bytes(Path("a.parquet").read_bytes()[:-9])
    with pytest.raises(Error, match="end is missing"):
        load("a.parquet")


def test_a_folder_of_text_files_is_one_table(load):
    put("set/year=2024/a.csv", "k,x\n1,1\n")
    put("set/year=2025/a.csv", "x;k\n2,5;b\n")
    put("set/README.md", "words")
    result = load("set")
    assert result.columns == {"k": ["1", "b"], "x": [1, 2.5], "year": [2024, 2025]}
    assert "README.md" in result.notes
    assert "year=2025/a.csv, line 2" in result.opened.why_text("k").replace("\\", "/")


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_arrow(load, new):
    with new("a.arrow", TABLE.schema) as writer:
        writer.write_table(TABLE)
    assert load("a.arrow").table == TABLE


def test_standard_input_is_spooled_and_cleaned_up(embedded, monkeypatch, tmp_path, tiny_blocks):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    content = "x\n" + "".join(f"{number}\n" for number in range(300))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(content.encode()))))
    with ExitStack() as cleanup:
        query = exp.select("*").from_(open_file("-", {}, embedded, cleanup).relation).sql("duckdb")
        assert (
            embedded.sql(query).fetchall()
            == embedded.sql(query).fetchall()
            == [(number,) for number in range(300)]
        )
        assert len(list(tmp_path.iterdir())) == 2
    assert not list(tmp_path.iterdir())


LINES = '{"k": "007", "x": 1.234, "day": "31/01/2025"}\n\n{"x": null, "k": "é", "it\'s": true}\n'


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.encode("utf-8-sig"),
        LINES.encode("utf-16"),
        LINES.encode("cp1252"),
        gzip.compress(LINES.encode(), mtime=0),
        "[" + LINES.replace("\n\n", ",\n") + "]",
    ],
)
def test_json(saved, content):
    expected = {
        "k": ["007", "é"],
        "x": [1.234, None],
        "day": [date(2025, 1, 31), None],
        "it's": [None, "true"],
    }
    assert saved(content, "a.jsonl").columns == expected


def test_a_json_key_may_first_appear_late(saved):
    result = saved('{"x": 1}\n' * 3000 + '{"x": 2.5, "late": 7}\n', "a.jsonl")
    assert result.table.slice(3000).to_pydict() == {"x": [2.5], "late": [7]}


def test_json_faults_are_named(saved):
    with pytest.raises(Error, match=r"a\.jsonl, line 4"):
        saved(LINES + '{"k": \n', "a.jsonl")
    opened = saved('{"x": 1}\n{"x": "low"}\n', "a.jsonl").opened
    assert "a.jsonl, record 2, column 'x': 'low'" in opened.why_text("x")


def test_duckdb_files(load):
    with duckdb.connect("a.duckdb") as owner:
        owner.execute("CREATE TABLE t AS SELECT 1 AS x")
        assert load("a.duckdb").columns == {"x": [1]}
        owner.execute("CREATE SCHEMA s; CREATE VIEW s.v AS SELECT x + 1 AS x FROM main.t")
        owner.execute("BEGIN; INSERT INTO t VALUES (5)")
        assert load("a.duckdb", con=owner, table="T").columns == {"x": [1, 5]}
        with pytest.raises(Error, match="Unknown table 'tt'"):
            load("a.duckdb", con=owner, table="tt")
        owner.execute("COMMIT")
    assert load("a.duckdb", table="t").columns == {"x": [1, 5]}
    assert load("a.duckdb", table="s.v").columns == {"x": [2, 6]}
    with pytest.raises(Error, match=r"holds 't', 's.v'"):
        load("a.duckdb")


def workbook(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("a.xlsx")
    return "a.xlsx"


def test_excel_keeps_digits_and_levels(load):
    rows = [
        [],
        [None, "Sales"],
        [None, "id", "x ", "day", "ok"],
        [None, "007", 1.23456789012345, datetime(2025, 1, 31), True],
        [],
        [None, 12, "#N/A", "2025-02-03", "NA"],
        [None, "a", 1e-12, None, "no"],
    ]
    result = load(workbook(About=[["Notes"], ["none"]], Data=rows))
    assert result.columns == {
        "id": ["007", "12", "a"],
        "x": [1.23456789012345, None, 1e-12],
        "day": [date(2025, 1, 31), date(2025, 2, 3), None],
        "ok": ["true", "NA", "no"],
    }
    assert "sheet 'Data'" in result.notes
    assert load("a.xlsx", sheet="about").columns == {"Notes": ["none"]}
    with pytest.raises(Error, match="Did you mean 'Data'"):
        load("a.xlsx", sheet="Dta")


def test_excel_numbers_are_never_taken_for_thousands(load):
    path = workbook(One=[["x", "y", "z"], [1.234, 1.234, 1], ["2,5", 2, "#DIV/0!"]])
    assert load(path, decimal=",").columns["x"] == [1.234, 2.5]
    assert load(path).columns["y"] == [1.234, 2]
    assert load(path).columns["x"][0] != 1234
    assert "sheet 'One', row 3, column 'z': '#DIV/0!'" in load(path).opened.why_text("z")


@pytest.mark.parametrize("cells", [4, 12, 1000])
def test_sas_data_set(load, monkeypatch, cells):
    """The file holds made-up rows, and was written by the ReadStat library."""
    monkeypatch.setattr("indb.sources.files.sas.CHUNK_CELLS", cells)
    result = load(Path(__file__).with_name("visits.sas7bdat"))
    assert result.columns == {
        "site": ["Zürich", "007", None, "NA"],
        "dose": [1.5, None, None, -2],
        "visit": [date(1960, 1, 1), date(2024, 12, 31), None, None],
        "taken": [
            datetime(1960, 1, 1),
            datetime(2024, 12, 31, 10, 0, 0, 500000),
            None,
            datetime(1959, 12, 31, 23, 59, 59),
        ],
    }
    assert result.opened.labels == {"site": "Study site", "dose": "Dose (µg)"}
    assert "(.A to .Z) in 'dose', 'visit' as missing" in result.notes


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport(load, saved, monkeypatch, version):
    import pandas as pd
    import pyreadstat

    monkeypatch.setattr("indb.sources.files.sas.CHUNK_CELLS", 6)
    frame = pd.DataFrame({"K": ["cafX", "b", "c"], "X": [1.5, None, 1], "D": [0.0, 23741, 1]})
    options = {"column_labels": {"X": "Dose"}, "variable_format": {"D": "MONYY7."}}
    pyreadstat.write_xport(frame, "a.xpt", file_format_version=version, **options)
    assert load("a.xpt").notes == ""
    content = (
        Path("a.xpt").read_bytes().replace(b"cafX", b"caf\xe9").replace(b"." + bytes(7), b"B" + bytes(7))
    )
    result = saved(content, "b.xpt")
    days = [date(1960, 1, 1), date(2024, 12, 31), date(1960, 1, 2)]
    assert result.columns == {"K": ["café", "b", "c"], "X": [1.5, None, 1], "D": days}
    assert result.opened.labels == {"X": "Dose"}
    assert "Windows-1252" in result.notes
    assert "in 'X' as missing" in result.notes
    assert load("b.xpt", encoding="cp1251").columns["K"][0] == "caf\u0439"
    with pytest.raises(Error, match="several data sets"):
        saved(content + content[240:], "b.xpt")
    with pytest.raises(Error, match="middle of a row"):
        saved(content[:-50], "b.xpt")


def test_an_absent_extra_names_its_command(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(Error, match=r'pip install "\.\[files\]"'):
        load(Path(__file__).with_name("visits.sas7bdat"))
