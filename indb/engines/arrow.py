"""From a driver's values to the Arrow types that every engine returns, and from those to SQL types."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeVar

import pyarrow as pa
from sqlglot import exp

from indb import expressions as sql
from indb.columns import kind_of
from indb.errors import Error
from indb.expressions import Expr

Rows = TypeVar("Rows", pa.Table, pa.RecordBatch)

_SQL_TYPES = {
    "float": "DOUBLE",
    "boolean": "BOOLEAN",
    "text": "TEXT",
    "date": "DATE",
    "time": "TIME",
    "null": "DOUBLE",
}


def batch_of(
    rows: Sequence[Sequence[Any]], names: Sequence[str], types: Sequence[pa.DataType | None]
) -> pa.RecordBatch:
    """Python rows as Arrow. A column whose type is None takes that of its values."""
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    arrays = [
        inferred(values) if known is None else pa.array(values, known)
        for values, known in zip(columns, types, strict=True)
    ]
    return in_utc(pa.record_batch(arrays, names=list(names)))


def inferred(values: Sequence[Any]) -> pa.Array:
    """Values as they are where Arrow can hold them, else as doubles if they are numbers, else as text."""
    try:
        return pa.array(values)
    except (pa.ArrowException, TypeError, OverflowError):
        pass
    if not all(value is None or isinstance(value, int | float | Decimal) for value in values):
        return pa.array([None if value is None else str(value) for value in values], pa.string())
    numbers = [None if value is None or math.isnan(value) else value for value in values]
    try:
        return pa.array([value if value is None else Decimal(str(value)) for value in numbers])
    except (pa.ArrowException, TypeError):
        return pa.array([value if value is None else float(value) for value in numbers], pa.float64())


def in_utc(rows: Rows) -> Rows:
    """Instants in one zone, so that a level reads the same whatever the session's."""
    for index in zoned_columns(rows.schema):
        field = rows.schema.field(index)
        rows = rows.set_column(
            index, field.name, rows.column(index).cast(pa.timestamp(field.type.unit, "UTC"))
        )
    return rows


def zoned_columns(schema: pa.Schema) -> list[int]:
    """The places of the instants that are not yet in UTC."""
    types = enumerate(schema.types)
    return [at for at, held in types if isinstance(held, pa.TimestampType) and held.tz not in (None, "UTC")]


def sql_type(field: pa.Field) -> exp.DataType:
    kind = kind_of(field.type)
    if kind == "integer":
        return exp.DataType.build("DECIMAL(20, 0)" if field.type == pa.uint64() else "BIGINT")
    if kind == "decimal":
        return exp.DataType.build(f"DECIMAL({field.type.precision}, {field.type.scale})")
    if kind == "timestamp":
        return exp.DataType.build("TIMESTAMPTZ" if field.type.tz else "TIMESTAMP")
    if kind == "other":
        raise Error(
            f"Column {field.name!r} holds {field.type} values, which indb cannot write to this database."
        )
    return exp.DataType.build(_SQL_TYPES[kind])


def empty_table(table: exp.Table, schema: pa.Schema) -> Expr:
    """The CREATE TABLE for some Arrow rows."""
    columns = [exp.ColumnDef(this=sql.name(field.name), kind=sql_type(field)) for field in schema]
    return exp.Create(this=exp.Schema(this=table, expressions=columns), kind="TABLE")


def plain(rows: pa.Table) -> pa.Table:
    """With types that every driver can load."""
    simple = {"text": pa.string(), "null": pa.float64(), "float": pa.float64()}
    return rows.cast(pa.schema((f.name, simple.get(kind_of(f.type), f.type)) for f in rows.schema))
