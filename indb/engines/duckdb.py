"""DuckDB: the user's connection or relation, or a database of our own in memory."""

import math
import os
import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, cast

import duckdb
import pyarrow as pa
from sqlglot import exp

from indb import expressions as sql
from indb.columns import Column
from indb.engines.arrow import in_utc, zoned_columns
from indb.engines.base import TAG, Engine, one_line, temporary_name
from indb.errors import Error
from indb.expressions import Expr

_ABORTED = " DuckDB has aborted your open transaction: roll it back, because a COMMIT would discard it."
_READ_ONLY = " To write to a DuckDB file, give `con` as indb.connect(path)."


def scratch_connection() -> duckdb.DuckDBPyConnection:
    """A connection of its own to this process's empty database, which takes too long to open per call."""
    return _scratch_database(os.getpid()).cursor()


@cache
def _scratch_database(process: int) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"python_enable_replacements": False})


def message(error: Exception) -> str:
    """DuckDB's own words, without its echo of the query."""
    return one_line(re.split(r"\n\s*LINE \d+:", str(error))[0])


class DuckDB(Engine):
    """Every query runs on the one connection: a second cursor would not see its temporary tables."""

    dialect = "duckdb"
    embedded = True
    how_to_keep = "Move the condition into `data`, as a SELECT: DuckDB then reads it once."
    max_select = 20_000
    _in_own_transaction = False

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._in_user_transaction = False

    def render(self, query: Expr) -> str:
        return self._text(query)

    def _bind(self, query: str) -> duckdb.DuckDBPyRelation:
        # Unlike `execute`, `sql` leaves an open transaction alive when a name is unknown.
        return self.connection.sql(query)

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        """The answer to a query that cannot fail to bind, in half the time of `fetch`."""
        # `execute` also drops a result that the user left unread, on which `sql` would raise.
        return self.connection.execute(query).fetchall()

    def _transaction_id(self) -> object:
        return self._rows(f"{TAG}SELECT txid_current()")

    def _control(self, statement: str) -> None:
        self.connection.execute(TAG + statement).fetchall()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            advice = _READ_ONLY if "read-only mode" in str(error) else ""
            raise Error(message(error) + advice + (_ABORTED if self._aborted() else "")) from error
        except RuntimeError as error:
            if "interrupted" not in str(error):
                raise
            raise KeyboardInterrupt from None

    def _aborted(self) -> bool:
        if self._in_user_transaction:
            try:
                self._transaction_id()
            except duckdb.Error:
                return True
        return False

    def describe(self, query: str) -> tuple[Column, ...]:
        with self._translated():
            # A syntax error would abort the transaction even in `sql`.
            with scratch_connection() as scratch:
                scratch.extract_statements(query)
            relation = self._bind(query)
            schema = in_utc(relation.limit(0).to_arrow_table()).schema
        return tuple(Column(f.name, f.type, str(t)) for f, t in zip(schema, relation.types, strict=True))

    def fetch(self, query: str) -> pa.Table:
        with self._translated():
            return in_utc(self._bind(query).to_arrow_table())

    def stream(self, query: str, batch_rows: int) -> Generator[pa.RecordBatch, None, None]:
        with self._translated(), self._bind(query).to_arrow_reader(batch_rows) as reader:
            yield from map(in_utc, reader) if zoned_columns(reader.schema) else reader

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        if self._in_own_transaction:
            yield
            return
        with self._translated():
            self._in_user_transaction = self._transaction_id() == self._transaction_id()
        if self._in_user_transaction:
            yield
            return
        self._control("BEGIN")
        self._in_own_transaction = True
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self._control("ROLLBACK")
            raise
        finally:
            self._in_own_transaction = False
        with self._translated():
            self._control("COMMIT")

    def cancel(self) -> None:
        self.connection.interrupt()

    @contextmanager
    def registered(self, rows: Any) -> Iterator[exp.Table]:
        """Arrow rows as a table that lasts for the block."""
        name = temporary_name()
        with self._translated():
            self.connection.register(name, rows)
        try:
            yield exp.Table(this=sql.name(name))
        finally:
            with suppress(duckdb.Error):
                self.connection.unregister(name)

    def create_table(self, table: exp.Table, rows: Expr | pa.Table, replace: bool) -> None:
        if isinstance(rows, pa.Table):
            with self.registered(rows) as source:
                self.create_table(table, sql.select(None, source), replace)
            return
        with self._translated():
            self._bind(self.render(exp.Create(this=table, kind="TABLE", expression=rows, replace=replace)))

    @contextmanager
    def temporary(self, create: str, table: exp.Table) -> Iterator[None]:
        """Run the CREATE of a temporary table that lasts for the block."""
        with self._translated():
            self._bind(create)
        try:
            yield
        finally:
            with suppress(duckdb.Error):
                self._control(f"DROP TABLE temp.{table.sql(self.dialect)}")

    def definitions(self, tables: list[exp.Table], functions: list[str]) -> list[str]:
        def listed(names: list[str]) -> str:
            return ", ".join(sql.text(name.lower()).sql(self.dialect) for name in names)

        queries = []
        if tables:
            names = listed([table.name for table in tables])
            queries.append(
                f"SELECT sql FROM duckdb_views() WHERE NOT internal AND lower(view_name) IN ({names})"
            )
        if functions:
            queries.append(
                "SELECT if(stability = 'VOLATILE', 'random()', macro_definition) FROM duckdb_functions() "
                f"WHERE lower(function_name) IN ({listed(functions)}) AND function_name <> 'error'"
            )
        return [text for query in queries for text in self.fetch(TAG + query)[0].to_pylist() if text]

    def table_names(self) -> list[str]:
        return list(self.fetch(f"{TAG}SELECT table_name FROM information_schema.tables")[0].to_pylist())

    def has_stored_order(self, table: exp.Table) -> bool:
        return self._is_table(table)

    def keeps_ranges(self, source: Expr) -> bool:
        return self._is_table(source)

    def why_unrepeatable(self, source: Expr, condition: Expr | None = None) -> str | None:
        if condition is None and self._is_table(source):
            return None
        return super().why_unrepeatable(source, condition)

    def _is_table(self, source: Expr) -> bool:
        if not isinstance(source, exp.Table) or not isinstance(source.this, exp.Identifier):
            return False
        if "is_table" not in source.meta:
            source.meta["is_table"] = self._has_hidden_rowid(source)
        return bool(source.meta["is_table"])

    def _has_hidden_rowid(self, source: exp.Table) -> bool:
        """Only a table has one. To bind it takes a tenth of the time of a look in the catalogue."""
        name = ".".join(sql.name(part.name).sql(self.dialect) for part in source.parts)
        try:
            *columns, _ = self._bind(f"{TAG}SELECT *, _t.rowid FROM {name} AS _t").columns
        except duckdb.Error:
            return False
        return "rowid" not in map(str.lower, columns) or not self._namesakes(source, "view", "1")

    def _namesakes(self, source: Expr, kind: str, entry: str) -> list[Any]:
        """An entry of the catalogue for each table, or each view, of that name in any schema."""
        name = sql.text(source.name).sql(self.dialect)
        with self._translated():
            found = self._rows(
                f"{TAG}SELECT {entry} FROM duckdb_{kind}s() WHERE lower({kind}_name) = lower({name})"
            )
        return [value for (value,) in found]

    def estimated_rows(self, source: Expr) -> float:
        # The estimate leaves out the rows that are not committed.
        if self._in_user_transaction or not self._is_table(source):
            return math.nan
        sizes = self._namesakes(source, "table", "estimated_size")
        return math.nan if len(sizes) != 1 or sizes[0] is None else float(sizes[0])

    def has_dictionaries(self, source: Expr) -> bool:
        # A database in memory is not compressed.
        files = "SELECT database_name FROM duckdb_databases() WHERE type = 'duckdb' AND path IS NOT NULL"
        return self._is_table(source) and all(self._namesakes(source, "table", f"database_name IN ({files})"))

    def looked_up(self, value: Expr, codes: Mapping[str, int]) -> Expr:
        # Unlike CASE, a function runs on the column's dictionary.
        sides = (map(sql.text, codes), map(sql.integer, codes.values()))
        table = exp.Anonymous(this="MAP", expressions=[exp.Array(expressions=list(side)) for side in sides])
        return exp.Anonymous(this="MAP_EXTRACT_VALUE", expressions=[table, value])

    def check_condition(self, source: Expr, columns: tuple[Column, ...], condition: Expr) -> None:
        if self._in_user_transaction:
            _rehearse(columns, condition)
        super().check_condition(source, columns, condition)

    def to_double(self, value: Expr, column: Column) -> Expr:
        return value if column.native_type == "DOUBLE" else sql.cast(value, "DOUBLE")

    def nan_to_null(self, value: Expr) -> Expr:
        return sql.null_if(value, sql.number(float("nan")))

    def fetchable(self, value: Expr, column: Column) -> tuple[Expr, Column]:
        # Arrow would get their inner bytes, a wrapped integer, or a time without its zone.
        if column.native_type in ("UHUGEINT", "BIGNUM"):
            return sql.cast(value, "INT128"), Column(column.name, pa.decimal128(38), "HUGEINT")
        if column.native_type in ("BIT", "BLOB", "TIME WITH TIME ZONE"):
            return sql.cast(value, "TEXT"), Column(column.name, pa.string(), "VARCHAR")
        return value, column

    def uncollated(self, value: Expr, column: Column) -> Expr:
        if column.native_type != "VARCHAR":
            return value
        return exp.Collate(this=value, expression=sql.name("C"))

    def same_level(self, left: Expr, right: Expr, column: Column) -> Expr:
        return exp.NullSafeEQ(this=left, expression=right)


def _rehearse(columns: tuple[Column, ...], condition: Expr) -> None:
    """Try a condition on a stand-in, where a bad literal such as `day = '2025-13-01'` aborts nothing."""
    stand_in = pa.table({column.name: pa.nulls(1, column.type) for column in columns})
    with scratch_connection() as scratch, suppress(duckdb.Error):
        try:
            scratch.from_arrow(stand_in).filter(condition.sql("duckdb")).to_arrow_table()
        except duckdb.ConversionException as error:
            raise Error(message(error)) from error


class DuckDBRelation(DuckDB):
    """A relation does not give up its connection, but it runs queries there under a name of our choice."""

    def __init__(self, relation: duckdb.DuckDBPyRelation) -> None:
        self._relation = relation
        self._name = temporary_name()
        self._in_user_transaction = False
        self.table = exp.Table(this=sql.name(self._name))

    def _bind(self, query: str) -> duckdb.DuckDBPyRelation:
        return cast(duckdb.DuckDBPyRelation, self._relation.query(self._name, query))

    def definitions(self, tables: list[exp.Table], functions: list[str]) -> list[str]:
        others = [table for table in tables if table.name != self._name]
        own = [self._relation.sql_query()] if len(others) < len(tables) else []
        return [*filter(None, own), *super().definitions(others, functions)]

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        return self._bind(query).fetchall()

    def _control(self, statement: str) -> None:
        self._bind(TAG + statement)
