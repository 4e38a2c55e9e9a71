"""PostgreSQL. An analysis runs read-only, under a savepoint, in one repeatable-read transaction."""

import math
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

import pyarrow as pa
from sqlglot import exp

from indb import expressions as sql
from indb.columns import Column, spellings
from indb.engines.arrow import empty_table, plain
from indb.engines.base import TAG, Engine, OutOfRange, one_line, temporary_name
from indb.engines.postgres_drivers import Driver
from indb.engines.rewrite import call, is_double, standing_for
from indb.errors import Error
from indb.expressions import Expr

# Both end with the savepoint. Some hosts round the doubles that they send, unless told not to.
_GUARD = ("SET LOCAL transaction_read_only = on", "SET LOCAL extra_float_digits = 3")
_ABORTED = " ADBC cannot return to a savepoint, so your open transaction is aborted: roll it back."
_OUT_OF_RANGE = "22003"
_UNDO = "ROLLBACK TO SAVEPOINT indb"

# PostgreSQL raises where a product underflows. The fourth power of exp(-150) does not.
_LEAST_EXPONENT = -150.0


class Postgres(Engine):
    dialect = "postgres"
    max_select = 1_600

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._guarded = self._in_user_transaction = False

    @property
    def survives_overflow(self) -> bool:
        return self._driver.returns_to_savepoints

    def _run(self, *statements: str) -> None:
        self._driver.run(*(TAG + statement.removeprefix(TAG) for statement in statements))

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except self._driver.errors as error:
            message = re.split(r"\n\s*LINE \d+:|Query was:", str(error))[0]
            lost = self._in_user_transaction and not self._driver.returns_to_savepoints
            state = getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)
            kind = OutOfRange if state == _OUT_OF_RANGE and self.survives_overflow else Error
            raise kind(f"PostgreSQL: {one_line(message)}{_ABORTED if lost else ''}") from error

    def _recover(self, *statements: str) -> None:
        # A cancel that was meant for the query may arrive late, and strike the first attempt.
        for _ in range(2):
            with suppress(*self._driver.errors):
                return self._run(_UNDO, *statements)
        return None

    @contextmanager
    def _protected(self) -> Iterator[None]:
        """A failure inside leaves the transaction alive."""
        with self.snapshot():
            try:
                with self._translated():
                    yield
            except BaseException:
                if self._guarded:
                    self._recover(*_GUARD)
                raise

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        if self._guarded:
            yield
            return
        with self._transaction():
            with self._translated():
                self._run("SAVEPOINT indb", *_GUARD)
            self._guarded = True
            try:
                yield
            finally:
                self._guarded = False
                self._recover("RELEASE SAVEPOINT indb")

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """One of our own, unless the user has one open."""
        with self._translated():
            idle, autocommit = self._driver.idle, self._driver.autocommit
        self._in_user_transaction = not idle
        if not idle:
            yield
            return
        try:
            with self._translated():
                self._run(f"{'BEGIN' if autocommit else 'SET TRANSACTION'} ISOLATION LEVEL REPEATABLE READ")
            yield
        except BaseException:
            with suppress(*self._driver.errors):
                self._run("ROLLBACK") if autocommit else self._driver.connection.rollback()
            raise
        with self._translated():
            self._run("COMMIT") if autocommit else self._driver.connection.commit()

    def describe(self, query: str) -> tuple[Column, ...]:
        with self._protected():
            return self._driver.columns(f"{TAG}SELECT * FROM ({query.removeprefix(TAG)}) AS _none LIMIT 0")

    def fetch(self, query: str) -> pa.Table:
        with self._protected():
            return self._driver.fetch(query)

    def stream(self, query: str, batch_rows: int) -> Generator[pa.RecordBatch, None, None]:
        with self._protected():
            yield from self._driver.stream(query, batch_rows)

    def cancel(self) -> None:
        self._driver.cancel()

    def create_table(self, table: exp.Table, rows: Expr | pa.Table, replace: bool) -> None:
        # The rows may come from the table that they replace.
        target = table.copy()
        if replace:
            target.set("this", sql.name(temporary_name()))
        name = target.sql(self.dialect)
        with self._protected():
            self._run(_UNDO)
            if isinstance(rows, pa.Table):
                self._run(self.render(empty_table(target, rows.schema)))
                self._driver.load(name, plain(rows))
            else:
                self._run(self.render(exp.Create(this=target, kind="TABLE", expression=rows)))
            if replace:
                drop = f"DROP TABLE IF EXISTS {table.sql(self.dialect)}"
                self._run(drop, f"ALTER TABLE {name} RENAME TO {table.this.sql(self.dialect)}")
            self._run("RELEASE SAVEPOINT indb", "SAVEPOINT indb", *_GUARD)

    def _texts(self, query: str) -> list[str]:
        return list(self.fetch(TAG + query)[0].to_pylist())

    def _literals(self, texts: list[str]) -> str:
        return ", ".join(sql.text(text).sql(self.dialect) for text in texts) or "NULL"

    def table_names(self, schema: str | None = None) -> list[str]:
        place = "pg_table_is_visible(oid)"
        if schema is not None:
            place = f"relnamespace = to_regnamespace({self._literals([schema])})"
        return self._texts(
            "SELECT relname::text FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f') "
            f"AND relnamespace <> 'pg_catalog'::regnamespace AND {place}"
        )

    def resolve_table(self, table: exp.Table) -> exp.Table:
        """An unquoted name is folded to lower case as usual, or else finds the one table that it spells."""
        if table.this.quoted or self.has_table(table):
            return table
        schema = table.args.get("db")
        matches = spellings(table.name, self.table_names(schema and schema.sql(self.dialect)))
        found = table.copy()
        found.set("this", sql.name(matches[0] if len(matches) == 1 else table.name.lower()))
        return found

    def definitions(self, tables: list[exp.Table], functions: list[str]) -> list[str]:
        names = [exp.Table(this=t.this.copy(), db=t.args.get("db") and t.args["db"].copy()) for t in tables]
        listed = self._literals([name.sql(self.dialect) for name in names])
        return self._texts(
            "SELECT pg_get_viewdef(oid) FROM pg_class WHERE relkind = 'v' "
            f"AND oid IN (SELECT to_regclass(name) FROM unnest(ARRAY[{listed}]::text[]) AS name) UNION "
            "SELECT 'random()' FROM pg_proc "
            f"WHERE provolatile = 'v' AND proname IN ({self._literals(functions)})"
        )

    def estimated_rows(self, source: Expr) -> float:
        if not isinstance(source, exp.Table):
            return math.nan
        name = self._literals([source.sql(self.dialect)])
        query = (
            f"SELECT max(reltuples)::float8 FROM pg_class WHERE oid = to_regclass({name}) AND reltuples >= 0"
        )
        return float(self.fetch(TAG + query)[0].to_numpy()[0])

    def translate(self, node: Expr) -> Expr:
        if is_double(node):
            # Even with an exponent, a literal would be a NUMERIC.
            return sql.cast(node, "DOUBLE")
        if isinstance(node, exp.Exp):
            # GREATEST would skip a NULL.
            tiny = sql.compare(node.this, "<", sql.number(_LEAST_EXPONENT))
            return sql.case((tiny, sql.number(0)), otherwise=node)
        return node

    def to_double(self, value: Expr, column: Column) -> Expr:
        return value if column.native_type == "float8" else super().to_double(value, column)

    def shared_totals(self, first: Expr, second: Expr) -> dict[Expr, Expr]:
        # The regr_ functions of one pair share their state, which costs about as much as one sum.
        count, y, x, yy, xx, xy = (
            call(f"regr_{part}", first, second) for part in ("count", "avgy", "avgx", "syy", "sxx", "sxy")
        )
        return {
            sql.total(first): sql.multiply(count, y),
            sql.total(second): sql.multiply(count, x),
            sql.total(first, first): sql.add(yy, sql.multiply(count, y, y)),
            sql.total(second, second): sql.add(xx, sql.multiply(count, x, x)),
            sql.total(first, second): sql.add(xy, sql.multiply(count, y, x)),
        }

    def fenced(self, query: exp.Select) -> exp.Select:
        # The number 0 would need a cast, which keeps the planner from scanning in parallel.
        return query.offset(sql.text("0"), copy=False)

    def nan_to_null(self, value: Expr) -> Expr:
        return standing_for(super().nan_to_null(value), sql.null_if(value, sql.text("NaN")))

    def uncollated(self, value: Expr, column: Column) -> Expr:
        # As text, an enum has a collation, and citext compares by case.
        return exp.Collate(this=sql.cast(value, "TEXT"), expression=sql.name("C"))

    @cached_property
    def _compares_bytes(self) -> bool:
        """Whether every collation takes as equal only texts that are."""
        return not self._texts(
            "SELECT collname::text FROM pg_collation WHERE NOT collisdeterministic LIMIT 1"
        )

    def stored(self, value: Expr, column: Column) -> Expr:
        # A bare column spares the server a projection of every row.
        return (
            value if column.native_type == "text" and self._compares_bytes else super().stored(value, column)
        )

    def level(self, value: Expr, column: Column) -> Expr:
        return self.nan_to_null(value) if column.kind == "decimal" else super().level(value, column)

    def same_level(self, left: Expr, right: Expr, column: Column) -> Expr:
        # Arrays take NULLs as equal, and can be hashed. An OR or IS NOT DISTINCT FROM forces a nested loop.
        return sql.compare(exp.Array(expressions=[left]), "=", exp.Array(expressions=[right]))
