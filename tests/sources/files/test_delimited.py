import bz2
import csv
import gzip
import io
import lzma
import random
import zipfile
from datetime import date

import pyarrow as pa
import pytest

from indb.errors import Error

PLAIN = (
    "id,city,ok,code,amount,day\n"
    "007,Zürich,yes,NA,1234.5,2025-01-31\n"
    "012,São Paulo,no,BR,,2025-02-03\n"
    "100,Oslo,yes,NO,-0.25,2024-12-01\n"
)
TABLE = {
    "id": ["007", "012", "100"],
    "city": ["Zürich", "São Paulo", "Oslo"],
    "ok": ["yes", "no", "yes"],
    "code": ["NA", "BR", "NO"],
    "amount": [1234.5, None, -0.25],
    "day": [date(2025, 1, 31), date(2025, 2, 3), date(2024, 12, 1)],
}
SEMICOLONS = PLAIN.replace(",", ";")
QUOTED = "".join('"' + line.replace(",", '","') + '"\n' for line in PLAIN.splitlines())


def zipped(*names):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in names:
            archive.writestr(name, PLAIN)
    return packed.getvalue()


SAME = {
    "mark": (PLAIN.encode("utf-8-sig"), ""),
    "utf16": (PLAIN.encode("utf-16"), "UTF-16"),
    "utf16 unmarked": (PLAIN.encode("utf-16-be"), "UTF-16"),
    "utf32": (PLAIN.encode("utf-32"), "UTF-32"),
    "windows": (PLAIN.encode("cp1252"), "Windows-1252"),
    "separate accents": (PLAIN.replace("ü", "u\u0308"), ""),
    "semicolons": (SEMICOLONS, "semicolons"),
    "tabs": (PLAIN.replace(",", "\t"), "tabs"),
    "bars": (PLAIN.replace(",", "|"), "bars"),
    "sep line": ("sep=~\r\n" + PLAIN.replace(",", "~"), "'~'"),
    "decimal comma": (SEMICOLONS.replace(".", ","), "decimal comma"),
    "thousands points": (SEMICOLONS.replace(".", ",").replace("1234", "1.234"), "decimal comma"),
    "thousands spaces": (SEMICOLONS.replace(".", ",").replace("1234", "1\u00a0234"), "decimal comma"),
    "thousands commas": (PLAIN.replace("1234.5", '"1,234.5"'), "thousands"),
    "minus sign": (PLAIN.replace("-0.25", "\u22120.25"), ""),
    "crlf": (PLAIN.replace("\n", "\r\n"), ""),
    "cr": (PLAIN.replace("\n", "\r"), ""),
    "mixed ends": (PLAIN.replace("\n", "\r\n", 2), ""),
    "no last end": (PLAIN.rstrip(), ""),
    "title": ("Sales\n\n" + PLAIN, "above line 3"),
    "padded title": ("Sales,,,,,\n,,,,,\n" + PLAIN, "above line 3"),
    "export details": ("# Exported: 2025-01-01\nSource,a ledger\nRows,3\n" + PLAIN, "above line 4"),
    "group names": ("Who,,,,What,\n" + PLAIN, "above line 2"),
    "empty rows": (PLAIN.replace("\n012", "\n\n  \n012") + "\n,,,,,\n", "4 empty rows"),
    "empty crlf row": (PLAIN.replace("\n012", "\n\n012").replace("\n", "\r\n"), "1 empty row"),
    "empty columns": (PLAIN.replace("\n", ",,\n"), ""),
    "longer header": (PLAIN.replace("\n", ",\n", 1), ""),
    "longer rows": (PLAIN.replace("\n", ",\n").replace("day,", "day"), ""),
    "one longer row": (PLAIN.replace("02-03", "02-03,,"), ""),
    "spaces": (PLAIN.replace(",", " , ").replace("\n", " \n"), ""),
    "quoted": (QUOTED, ""),
    "spaces round quotes": (QUOTED.replace(",", " , "), ""),
    **{
        mark: (PLAIN.replace(",,", f",{mark},"), f"{mark!r} as missing")
        for mark in ["NA", "N/A", "NULL", ".", ".A"]
    },
    "gzip": (gzip.compress(PLAIN.encode()), ""),
    "bzip2": (bz2.compress(PLAIN.encode()), ""),
    "xz": (lzma.compress(PLAIN.encode()), ""),
    "zstd": (pa.compress(PLAIN.encode(), "zstd", asbytes=True), ""),
    "zip": (zipped("a.csv"), ""),
}


def test_a_plain_file_has_no_note(saved):
    result = saved(PLAIN)
    assert (result.columns, result.notes) == (TABLE, "")


@pytest.mark.parametrize("way", SAME)
def test_the_same_table_saved_another_way(saved, way):
    content, note = SAME[way]
    result = saved(content)
    assert result.columns == TABLE
    assert note in result.notes


def test_every_way_also_reads_in_blocks(saved, tiny_blocks):
    for way, (content, _) in SAME.items():
        assert saved(content).columns == TABLE, way


@pytest.mark.parametrize("seed", range(12))
def test_blocks_are_cut_only_between_records(saved, tiny_blocks, seed):
    rng = random.Random(seed)
    pieces = ["a", "é", ",", '"', '""', "\n", "\r\n", ', "', ";"]
    texts = ["x" + "".join(rng.choices(pieces, k=rng.randrange(6))) + rng.choice('x",') for _ in range(40)]
    output = io.StringIO()
    quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    writer = csv.writer(output, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([("n", "text"), *enumerate(texts)])
    assert saved(output.getvalue()).columns == {"n": list(range(40)), "text": texts}


def test_leading_rows_of_missing_values_stay_in_blocks(saved, tiny_blocks):
    assert saved("a,b\n" + ",\n" * 50 + "1,2\n" * 50).columns["a"] == [None] * 50 + [1] * 50


def test_a_quote_inside_a_field_is_text(saved, tiny_blocks):
    assert saved("n,height\n" + '1,5\'10"\n2,"a\nb"\n' * 9).columns["height"] == ["5'10\"", "a\nb"] * 9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "data.csv, line 3: .* 2 fields .* column 'c'"),
        ("a,b\n1,2\n\n3,4,5\n6,7\n", "data.csv, line 4: .* column 3 holds '5'"),
        ("a,b\n1,2,3\n4,5,6\n", "line 2: .* 3 fields where the header has 2"),
        ("a,b\nx,y,z\nu,v,w\n", "line 2: .* 3 fields where the header has 2"),
        ('a,b\n1,"x\ny"\n' + "1,2\r\n" * 40 + "3\n", "line 44: "),
        ('a,b\n1,x\n2,"y\n3,z\n', "line 3: a quote is never closed"),
        ('a,b\n1,"x\n2,y\n3,"z"\n4,w\n', "line 2: a quote is never closed"),
        ("", "data.csv is empty"),
        ("\n \n", "data.csv is empty"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-20], "Cannot read data.csv"),
        (zipped("a.csv", "b.csv"), "holds 2 files"),
        (bytes(range(256)), "not text"),
        ("a,b\n1,x\n2,Жизнь\n".encode("cp1251"), 'line 3: the text is not UTF-8.*"encoding"'),
        ("a,b\n1,é\n2,".encode() + b"\xeb\n", "line 3: the text is not UTF-8"),
    ],
)
@pytest.mark.parametrize("in_blocks", [False, True])
def test_damage_is_named(saved, request, content, message, in_blocks):
    if in_blocks:
        request.getfixturevalue("tiny_blocks")
    with pytest.raises(Error, match=message):
        saved(content)


def test_a_late_accent_changes_the_encoding(saved):
    result = saved(("a,b\n" + "1,plain\n" * 30_000 + "2,café\n").encode("cp1252"))
    assert result.table["b"][-1].as_py() == "café"


def test_an_endless_row_is_refused(saved, tiny_blocks, monkeypatch):
    monkeypatch.setattr("indb.sources.files.blocks.MAX_RECORD_BYTES", 100)
    with pytest.raises(Error, match="line 3: the row is longer"):
        saved('a,b\n1,2\n3,"x\n' + "4,5\n" * 99)


@pytest.mark.parametrize(
    ("content", "read", "columns"),
    [
        ("a,b\n", {}, {"a": [], "b": []}),
        ('"a\nb",c', {}, {"a\nb": [], "c": []}),
        ("x\n1\n\n3\n\n", {}, {"x": [1, None, 3]}),
        ('x\n1\n""\n', {}, {"x": [1, None]}),
        ("x\n1,5\n2\n3,25\n", {}, {"x": [1.5, 2, 3.25]}),
        ("Report\n\nx\n1\n2\n", {}, {"x": [1, 2]}),
        ("x\nred\nblue;green\n", {}, {"x": ["red", "blue;green"]}),
        ("a,b\n1,2\n,\n3,4\n", {}, {"a": [1, None, 3], "b": [2, None, 4]}),
        (",a\n0,x\n1,y\n", {}, {"VAR1": [0, 1], "a": ["x", "y"]}),
        ("a,b,\nx,y,z\n", {}, {"a": ["x"], "b": ["y"], "VAR3": ["z"]}),
        ("name,\nAnn,1\nBo,2\n", {}, {"name": ["Ann", "Bo"], "VAR2": [1, 2]}),
        ("a,,\n1,2,3\n4,5,6\n", {}, {"a": [1, 4], "VAR2": [2, 5], "VAR3": [3, 6]}),
        ("a,a,a_2\n1,2,3\n", {}, {"a": [1], "a_3": [2], "a_2": [3]}),
        ("#,a\n1,2\n", {}, {"#": [1], "a": [2]}),
        ("# of visits,a\n1,2\n", {}, {"# of visits": [1], "a": [2]}),
        ("# of visits\n1\n2\n", {}, {"# of visits": [1, 2]}),
        ("2024,2025\n1,2\n", {}, {"2024": [1], "2025": [2]}),
        ("5,2\n3,4\n", {}, {"VAR1": [5, 3], "VAR2": [2, 4]}),
        ("5,2\n3,4\n", {"header": True}, {"5": [3], "2": [4]}),
        ("x,y\nu,v\n", {"header": False}, {"VAR1": ["x", "u"], "VAR2": ["y", "v"]}),
        ("p,q\na,b\n1,2\n", {"skip": 1}, {"a": [1], "b": [2]}),
        ("a b\n1 2\n", {"delimiter": " "}, {"a": [1], "b": [2]}),
        ("Weight, kg;n\n1,5;2\n", {}, {"Weight, kg": [1.5], "n": [2]}),
        ("a\tb\n1\t\n\t2\n", {}, {"a": [1, None], "b": [None, 2]}),
        ("a\nЖизнь\n".encode("cp1251"), {"encoding": "cp1251"}, {"a": ["Жизнь"]}),
    ],
)
def test_shapes(saved, content, read, columns):
    assert saved(content, **read).columns == columns


def test_a_totals_row_is_kept_with_a_note(saved):
    result = saved("k,n\na,1\nb,2\nTotal,3\n")
    assert result.columns["n"] == [1, 2, 3]
    assert "line 4 starts with 'Total'" in result.notes
