"""Any other database, through its DB-API connection and the portable vocabulary alone."""

import math
import sys
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from functools import cached_property
from typing import Any

import pyarrow as pa
from sqlglot import exp

from indb import expressions as sql
from indb.columns import Column
from indb.engines.arrow import batch_of, empty_table, plain
from indb.engines.base import TAG, Engine, one_line, temporary_name
from indb.engines.rewrite import is_double
from indb.errors import Error
from indb.expressions import Expr

_TYPE_OBJECTS = {"NUMBER": pa.float64(), "STRING": pa.string()}
_PLACEHOLDERS = {"qmark": "?", "numeric": ":{}", "named": ":{}", "format": "%s", "pyformat": "%s"}


def _is_infinity(node: Expr) -> bool:
    return (
        isinstance(node, exp.Cast)
        and node.this.is_string
        and node.this.name.endswith("Infinity")
        and node.to.is_type("double")
    )


class DBAPI(Engine):
    """It neither commits nor rolls back, since DB-API cannot tell whose transaction is open."""

    def __init__(self, connection: Any, dialect: str) -> None:
        self.dialect = dialect
        self._connection = connection
        self._running: Any = None

    @cached_property
    def _module(self) -> Any:
        """The driver, which may lie inside a larger package, as `snowflake.connector` does."""
        for parts in (base.__module__.split(".") for base in type(self._connection).__mro__):
            for end in range(len(parts), 0, -1):
                if hasattr(module := sys.modules.get(".".join(parts[:end])), "paramstyle"):
                    return module
        return None

    @cached_property
    def windows(self) -> bool:  # type: ignore[override]
        return self._accepts(sql.row_number(order=[sql.column("_one")]))

    @cached_property
    def logarithms(self) -> bool:  # type: ignore[override]
        return self._accepts(exp.Ln(this=exp.Exp(this=sql.column("_one"))))

    @cached_property
    def _has_infinity(self) -> bool:
        """A database without one may read its name as 0."""
        with suppress(Error):
            return bool(
                self.fetch(self._text(sql.select({"_x": sql.number(math.inf)}, None)))[0][0].as_py()
                == math.inf
            )
        return False

    def _accepts(self, value: Expr) -> bool:
        try:
            self.fetch(self.render(sql.select({"_x": value}, sql.select({"_one": sql.number(1)}, None))))
        except Error:
            return False
        return True

    def _failure(self, error: Exception) -> Error:
        return Error(f"The database ({self.dialect}): {one_line(error)}")

    @contextmanager
    def _cursor(self) -> Iterator[Any]:
        try:
            with closing(self._connection.cursor()) as self._running:
                yield self._running
        except getattr(self._module, "Error", Exception) as error:
            raise self._failure(error) from error

    def _run(self, statement: str) -> None:
        with self._cursor() as cursor:
            cursor.execute(TAG + statement.removeprefix(TAG))

    def _first(self, query: str, rows: int, present: str | None = None) -> str:
        source = sql.subquery(sql.verbatim(query.removeprefix(TAG)), "_first")
        if present is None:
            return self.render(sql.select(None, source, limit=rows))
        column = sql.column(present)
        return self.render(sql.select({"_x": column}, source, where=[sql.is_present(column)], limit=rows))

    def _description(self, query: str) -> Sequence[Sequence[Any]]:
        with self._cursor() as cursor:
            cursor.execute(self._first(query, 0))
            description: Sequence[Sequence[Any]] = cursor.description
            cursor.fetchall()
        return description

    def check(self, query: str) -> None:
        self._description(query)

    def describe(self, query: str) -> tuple[Column, ...]:
        return tuple(self._column(query, name, code) for name, code, *_ in self._description(query))

    def _column(self, query: str, name: str, code: object) -> Column:
        """Where the driver does not say that it holds numbers or text, its first value tells."""
        for family, arrow_type in _TYPE_OBJECTS.items():
            if code is not None and getattr(self._module, family, None) == code:
                return Column(name, arrow_type, family)
        return self._like_values(name, self._first(query, 1, name))

    def _like_values(self, name: str, query: str) -> Column:
        found = self.fetch(query)[0].type
        return Column(name, pa.float64() if pa.types.is_null(found) else found, str(found))

    def _batch(self, cursor: Any, rows: Sequence[Any]) -> pa.RecordBatch:
        if rows and isinstance(rows[0], dict):
            rows = [tuple(row.values()) for row in rows]
        return batch_of(rows, [entry[0] for entry in cursor.description], [None] * len(cursor.description))

    def fetch(self, query: str) -> pa.Table:
        with self._cursor() as cursor:
            cursor.execute(query)
            return pa.Table.from_batches([self._batch(cursor, cursor.fetchall())])

    def stream(self, query: str, batch_rows: int) -> Generator[pa.RecordBatch, None, None]:
        with self._cursor() as cursor:
            cursor.execute(query)
            while rows := cursor.fetchmany(batch_rows):
                yield self._batch(cursor, rows)

    def snapshot(self) -> AbstractContextManager[None]:
        return nullcontext()

    def cancel(self) -> None:
        """DB-API has no way, but many drivers add one of these."""
        for owner in (self._running, self._connection):
            for method in ("adbc_cancel", "cancel", "interrupt"):
                if callable(stop := getattr(owner, method, None)):
                    stop()
                    return

    def create_table(self, table: exp.Table, rows: Expr | pa.Table, replace: bool) -> None:
        staging = table.copy()
        staging.set("this", sql.name(temporary_name()))
        name = staging.sql(self.dialect)
        try:
            if isinstance(rows, pa.Table):
                self._run(self.render(empty_table(staging, rows.schema)))
                self._insert(name, plain(rows))
            else:
                self._run(self.render(exp.Create(this=staging, kind="TABLE", expression=rows)))
            if replace:
                self._run(f"DROP TABLE IF EXISTS {table.sql(self.dialect)}")
            rename = exp.AlterRename(this=exp.Table(this=table.this.copy()))
            self._run(self.render(exp.Alter(this=staging, kind="TABLE", actions=[rename])))
        except BaseException:
            with suppress(Error):
                self._run(f"DROP TABLE IF EXISTS {name}")
            raise

    def _insert(self, table: str, rows: pa.Table) -> None:
        placeholder = _PLACEHOLDERS[getattr(self._module, "paramstyle", "qmark")]
        values = ", ".join(placeholder.format(index + 1) for index in range(rows.num_columns))
        with self._cursor() as cursor:
            for batch in filter(len, rows.to_batches(10_000)):
                records = list(zip(*(column.to_pylist() for column in batch.columns), strict=True))
                cursor.executemany(f"{TAG}INSERT INTO {table} VALUES ({values})", records)

    def literal_table(self, columns: Mapping[str, Sequence[Expr]], alias: str) -> Expr:
        """Not every database has VALUES in a FROM."""
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return sql.subquery(sql.union_all([sql.select(row, None) for row in rows]), alias)

    def ignores_case(self, source: Expr, column: Column) -> bool:
        value: Expr = sql.column(column.name)
        if self.uncollated(value, column) is not value:
            return False
        # An aggregate of no rows reads none, and still has the column's collation.
        texts = [sql.cast(value, "TEXT"), *[value] * (column.native_type == "STRING")]
        least = (sql.coalesce(sql.minimum(text), sql.text("a")) for text in texts)
        same = sql.any_of(*(sql.compare(text, "=", sql.text("A")) for text in least))
        never = sql.compare(sql.integer(0), "=", sql.integer(1))
        query = sql.select({"_x": sql.case((same, sql.integer(1)))}, source, where=[never])
        with suppress(Error):
            return bool(self.fetch(self.render(query))[0][0].as_py())
        return False

    def translate(self, node: Expr) -> Expr:
        if _is_infinity(node) and not self._has_infinity:
            return sql.cast(sql.number(math.copysign(sys.float_info.max, float(node.this.name))), "DOUBLE")
        # Some databases read even a literal with an exponent as a DECIMAL.
        return sql.cast(node, "DOUBLE") if is_double(node) else node
