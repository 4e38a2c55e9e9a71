"""What the planner may ask of a database."""

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import AbstractContextManager

import pyarrow as pa
from sqlglot import exp
from sqlglot.errors import ErrorLevel, UnsupportedError

from indb import expressions as sql
from indb.columns import Column
from indb.engines import repeatable
from indb.engines.rewrite import rewritten
from indb.errors import Error
from indb.expressions import Expr, Query

TAG = "/* indb */ "
"""Heads every statement, so that an administrator can find it in the server's log."""


def temporary_name() -> str:
    return f"indb_{uuid.uuid4().hex[:12]}"


def one_line(message: object) -> str:
    return " ".join(str(message).split())


class OutOfRange(Error):
    """The database refused a double that overflowed or underflowed, and can go on."""


class Engine(ABC):
    """A connection, with the facts about its database. Every failure is raised as an `indb.Error`."""

    dialect: str
    """sqlglot's name for the SQL that it speaks."""

    embedded = False
    """It runs in this process, so that a row stream crosses no network."""

    distributed = False
    """Its rows lie on many machines, so that a window with no partition would gather them on one."""

    windows = True
    """It has window functions."""

    logarithms = True
    """It has EXP and LN."""

    max_select = 1_000
    """The most entries that one SELECT may have."""

    max_layers = 100
    """The most SELECTs that a computation may nest."""

    how_to_keep = "Save the rows in a table (a temporary one will do), and analyse that."
    """The advice for a source that gives other rows in each scan."""

    @property
    def survives_overflow(self) -> bool:
        """A sum past the range of a double gives an infinity or `OutOfRange`, and the analysis can go on."""
        return True

    def render(self, query: Expr) -> str:
        """The query's text. The copy is for sqlglot too, which changes the trees of some dialects."""
        return self._text(rewritten(query, finish=self.translate))

    def _text(self, query: Expr) -> str:
        try:
            return TAG + query.sql(self.dialect, copy=False, unsupported_level=ErrorLevel.RAISE)
        except UnsupportedError as error:
            raise Error(f"The query cannot be written in the {self.dialect} dialect: {error}") from error

    def translate(self, node: Expr) -> Expr:
        """One node of the portable vocabulary, in a form that means the same on this database."""
        return node

    @abstractmethod
    def describe(self, query: str) -> tuple[Column, ...]:
        """The columns of a query, without running it and without harm to an open transaction."""

    @abstractmethod
    def fetch(self, query: str) -> pa.Table:
        """The whole answer to a query."""

    @abstractmethod
    def stream(self, query: str, batch_rows: int) -> Generator[pa.RecordBatch, None, None]:
        """The answer in bounded batches. No other query may run until the last is read."""

    @abstractmethod
    def snapshot(self) -> AbstractContextManager[None]:
        """Inside, queries see one state of the data. The user's own transaction is left as it was."""

    @abstractmethod
    def cancel(self) -> None:
        """Stop the running query. It is called from another thread."""

    @abstractmethod
    def create_table(self, table: exp.Table, rows: Expr | pa.Table, replace: bool) -> None:
        """Write the answer to a query, or Arrow rows, as a table: whole or not at all."""

    def has_table(self, table: exp.Table) -> bool:
        try:
            self.check(self.render(sql.select(None, table)))
        except Error:
            return False
        return True

    def check(self, query: str) -> None:
        """Raise for a faulty query, without running it."""
        self.describe(query)

    def why_unrepeatable(self, source: Expr, condition: Expr | None = None) -> str | None:
        """What gives a source, or else a condition on it, other rows in each scan: a few words, or None."""
        query = sql.select(None, source) if condition is None else sql.select({"_kept": condition}, None)
        # An embedded database can keep a copy, and so need not give the benefit of the doubt.
        strict = self.embedded and condition is None
        return repeatable.cause(self.render(query), self.dialect, self.definitions, strict)

    def definitions(self, tables: list[exp.Table], functions: list[str]) -> list[str]:
        """The SQL behind those that are views or macros, and `random()` for a volatile function."""
        return []

    def numbered(self, rows: exp.Select, order: Sequence[Expr], fetch: Callable[[Query], pa.Table]) -> Expr:
        """An expression that numbers the rows from 1. `fetch` runs any scan that it needs first."""
        return sql.row_number(order=order)

    def table_names(self) -> list[str]:
        """The tables and views in reach, from which to suggest one for a mistyped name."""
        return []

    def resolve_table(self, table: exp.Table) -> exp.Table:
        """The table that a name typed by the user means."""
        return table

    def has_stored_order(self, table: exp.Table) -> bool:
        """Whether ROW_NUMBER() OVER () numbers the table's rows the same way in every scan."""
        return False

    def keeps_ranges(self, source: Expr) -> bool:
        """Whether it is a table whose statistics give MIN, MAX and COUNT of integer columns at once."""
        return False

    def estimated_rows(self, source: Expr) -> float:
        """What the catalogue says, or NaN. It may choose a route, and never changes a figure."""
        return math.nan

    def has_dictionaries(self, source: Expr) -> bool:
        """Whether its text of few values is stored as codes, so that `looked_up` runs once for each value."""
        return False

    def looked_up(self, value: Expr, codes: Mapping[str, int]) -> Expr:
        """The code of a text, or NULL for one that has none."""
        return sql.case(
            *((sql.compare(value, "=", sql.text(text)), sql.integer(code)) for text, code in codes.items())
        )

    def check_condition(self, source: Expr, columns: tuple[Column, ...], condition: Expr) -> None:
        """Raise for a faulty `where`, before it can abort a transaction."""
        self.check(self.render(sql.select(None, source, where=[condition])))

    def to_double(self, value: Expr, column: Column) -> Expr:
        """A numeric or boolean column as the nearest double."""
        return sql.cast(sql.cast(value, "INT") if column.kind == "boolean" else value, "DOUBLE")

    def nan_to_null(self, value: Expr) -> Expr:
        """NaN fails both tests whether it is unordered or the largest number, and needs no literal."""
        zero = sql.integer(0)
        is_number = sql.any_of(sql.compare(exp.Neg(this=value), "<=", zero), sql.compare(value, "<", zero))
        return sql.case((is_number, value))

    def uncollated(self, value: Expr, column: Column) -> Expr:
        """A text column whose values are equal only where their code points are."""
        return value

    def ignores_case(self, source: Expr, column: Column) -> bool:
        """Whether a text column takes "a" and "A" as equal, even `uncollated`."""
        return False

    def fetchable(self, value: Expr, column: Column) -> tuple[Expr, Column]:
        """A column in a type whose values reach Arrow unchanged."""
        return value, column

    def stored(self, value: Expr, column: Column) -> Expr:
        """A column that never joins two levels, though it may split one. It is cheaper than `level`."""
        return self.uncollated(value, column) if column.kind == "text" else value

    def level(self, value: Expr, column: Column) -> Expr:
        """A column whose values are equal exactly where SAS's levels are, and NULL where missing."""
        if column.kind == "float":
            return self.nan_to_null(value)
        if column.kind != "text":
            return value
        trimmed = exp.Trim(this=sql.cast(value, "TEXT"), position="TRAILING")
        return sql.null_if(self.uncollated(trimmed, column), sql.text(""))

    def literal_table(self, columns: Mapping[str, Sequence[Expr]], alias: str) -> Expr:
        """A small table of numbers, written into the query, to join with."""
        rows = [exp.Tuple(expressions=list(row)) for row in zip(*columns.values(), strict=True)]
        named = exp.TableAlias(this=sql.name(alias), columns=[sql.name(name) for name in columns])
        return exp.Values(expressions=rows, alias=named)

    def in_utc(self, instant: Expr) -> Expr:
        """A timestamp with a zone, as one whose date and hour are those in UTC."""
        return exp.Paren(this=exp.AtTimeZone(this=instant, zone=sql.text("UTC")))

    def date_part(self, part: str, value: Expr) -> Expr:
        """The "year", "month", "day" or "hour" of a date, time or timestamp, as a double."""
        return sql.cast(exp.Extract(this=exp.Var(this=part.upper()), expression=value), "DOUBLE")

    def shared_totals(self, first: Expr, second: Expr) -> dict[Expr, Expr]:
        """Cheaper forms of the sums of two columns without NULL, of their squares and of their product."""
        return {}

    def fenced(self, query: exp.Select) -> exp.Select:
        """A subquery whose entries are computed once, however often the query around it names them."""
        return query

    def same_level(self, left: Expr, right: Expr, column: Column) -> Expr:
        """A join condition under which NULL matches NULL."""
        return sql.any_of(sql.compare(left, "=", right), sql.all_of(sql.is_null(left), sql.is_null(right)))
