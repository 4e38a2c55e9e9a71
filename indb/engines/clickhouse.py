"""ClickHouse. It has no snapshots, so the planner compares its scans' counts."""

import math
import re
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress

import pyarrow as pa
from sqlglot import exp

from indb import expressions as sql
from indb.columns import Column, kind_of
from indb.engines.arrow import Rows, in_utc, plain, sql_type
from indb.engines.base import TAG, Engine, one_line, temporary_name
from indb.engines.clickhouse_drivers import Driver
from indb.engines.rewrite import call, standing_for
from indb.errors import Error
from indb.expressions import Expr

# Over no rows, the plain forms give 0.
_OR_NULL: dict[type, str] = {exp.Sum: "sumOrNull", exp.Min: "minOrNull", exp.Max: "maxOrNull"}

# ClickHouse writes these to Arrow as their codes or bytes.
_EXPORTS = (
    (re.compile(r"(Enum|FixedString|UUID|IPv)"), "toString({})"),
    (re.compile(r"DateTime(\(|$)"), "toDateTime64({}, 6)"),
    (re.compile(r"U?Int(128|256)"), "toDecimal256({}, 0)"),
)
_WRAPPERS = re.compile(r"^(LowCardinality\(|Nullable\(|SimpleAggregateFunction\(\w+, )+|\)+$")
_STORAGE = "ENGINE = MergeTree ORDER BY tuple()"


def _export(native_type: str) -> str | None:
    bare = _WRAPPERS.sub("", native_type)
    return next((form for pattern, form in _EXPORTS if pattern.match(bare)), None)


def _standard(rows: Rows) -> Rows:
    """Older servers send text as bytes."""
    for index, field in enumerate(rows.schema):
        if pa.types.is_binary(field.type):
            rows = rows.set_column(index, field.name, rows.column(index).cast(pa.string()))
    return in_utc(rows)


def _unhide(query: exp.Select, names: set[str]) -> None:
    """Qualify those of the user's columns that one of the planner's aliases would hide."""
    source, hidden = query.args.get("from_"), names.intersection(query.named_selects)
    if hidden and source and not query.args.get("joins"):
        for part in filter(None, [*query.expressions, query.args.get("where")]):
            for column in part.find_all(exp.Column):
                if column.name in hidden and not column.table:
                    column.set("table", sql.name(source.alias_or_name))


class ClickHouse(Engine):
    dialect = "clickhouse"

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._mark = f"/* {temporary_name()} */"
        self._has_exports = False
        self._own_names: set[str] = set()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except self._driver.errors as error:
            message = re.split(r"(?:: )?\b[Ii]n scope |: [Ww]hile (?:processing|executing)", str(error))[0]
            raise Error(f"ClickHouse: {one_line(message.rpartition('DB::Exception: ')[2])}") from error

    def _marked(self, query: str) -> str:
        """With a comment by which `cancel` finds it."""
        return f"{TAG}{self._mark} {query.removeprefix(TAG)}"

    def _texts(self, query: str, column: int = 0) -> list[str]:
        with self._translated():
            return list(_standard(self._driver.fetch(TAG + query))[column].to_pylist())

    def _native_types(self, query: str) -> list[tuple[str, str]]:
        with self._translated():
            found = _standard(self._driver.fetch(f"{TAG}DESCRIBE ({query.removeprefix(TAG)})"))
        return list(zip(found["name"].to_pylist(), found["type"].to_pylist(), strict=True))

    def _exported(self, query: str, types: list[tuple[str, str]] | None = None) -> str:
        """The query, with each column in a type that keeps its meaning in Arrow."""
        if types is None:
            types = self._native_types(query) if self._has_exports else []
        forms = {sql.name(name).sql(self.dialect): _export(native) for name, native in types}
        if changes := ", ".join(f"{form.format(name)} AS {name}" for name, form in forms.items() if form):
            self._has_exports = True
            query = f"SELECT * REPLACE ({changes}) FROM ({query.removeprefix(TAG)})"
        return self._marked(query)

    def check(self, query: str) -> None:
        self._native_types(query)

    def describe(self, query: str) -> tuple[Column, ...]:
        types = self._native_types(query)
        self._own_names |= {name for name, _ in types if name.startswith("_")}
        empty = self._exported(f"SELECT * FROM ({query.removeprefix(TAG)}) WHERE 0", types)
        with self._translated():
            schema = _standard(self._driver.fetch(empty)).schema
        return tuple(
            Column(name, field.type, native) for field, (name, native) in zip(schema, types, strict=True)
        )

    def fetch(self, query: str) -> pa.Table:
        with self._translated():
            return _standard(self._driver.fetch(self._exported(query)))

    def stream(self, query: str, batch_rows: int) -> Generator[pa.RecordBatch, None, None]:
        with self._translated(), closing(self._driver.stream(self._exported(query))) as batches:
            for batch in map(_standard, batches):
                yield from (batch.slice(start, batch_rows) for start in range(0, len(batch), batch_rows))

    def snapshot(self) -> AbstractContextManager[None]:
        return nullcontext()

    def cancel(self) -> None:
        mine = f"user = currentUser() AND position(query, '{self._mark}') > 0 AND query_id != queryID()"
        self._driver.run_aside(f"{TAG}KILL QUERY WHERE {mine} ASYNC")

    def create_table(self, table: exp.Table, rows: Expr | pa.Table, replace: bool) -> None:
        # With no transaction to undo it, the table is filled under another name.
        staging = table.copy()
        staging.set("this", sql.name(temporary_name()))
        name, target = staging.sql(self.dialect), table.sql(self.dialect)
        try:
            with self._translated():
                self._fill(name, rows)
                if replace and self.has_table(table):
                    self._driver.run(f"{TAG}EXCHANGE TABLES {name} AND {target}")
                else:
                    self._driver.run(f"{TAG}RENAME TABLE {name} TO {target}")
        finally:
            with suppress(*self._driver.errors):
                self._driver.run(f"{TAG}DROP TABLE IF EXISTS {name}")

    def _fill(self, name: str, rows: Expr | pa.Table) -> None:
        if not isinstance(rows, pa.Table):
            self._driver.run(
                self._marked(f"CREATE TABLE {name} {_STORAGE} AS {self.render(rows).removeprefix(TAG)}")
            )
            return
        columns = ", ".join(
            f"{sql.name(f.name).sql(self.dialect)} Nullable({self._type(f)})" for f in rows.schema
        )
        self._driver.run(f"{TAG}CREATE TABLE {name} ({columns}) {_STORAGE}")
        if len(rows):
            self._driver.load(name, plain(rows))

    def _type(self, field: pa.Field) -> str:
        # The plain Date and DateTime start in 1970, and hold no fraction of a second.
        wide = {"date": "Date32", "timestamp": "DateTime64(6, 'UTC')"}
        found = sql_type(field)
        found.set("nullable", False)
        return wide.get(kind_of(field.type)) or found.sql(self.dialect)

    def table_names(self) -> list[str]:
        return self._texts("SELECT name FROM system.tables WHERE database IN (currentDatabase(), '')")

    def definitions(self, tables: list[exp.Table], functions: list[str]) -> list[str]:
        if not tables:
            return []
        places = " OR ".join(map(self._place, tables))
        return self._texts(f"SELECT as_select FROM system.tables WHERE engine = 'View' AND ({places})")

    def estimated_rows(self, source: Expr) -> float:
        if not isinstance(source, exp.Table):
            return math.nan
        found = self._texts(f"SELECT toString(total_rows) FROM system.tables WHERE {self._place(source)}")
        return float(found[0]) if found and found[0] else math.nan

    def _place(self, table: exp.Table) -> str:
        """The condition that finds it in `system.tables`."""
        database = sql.text(table.db).sql(self.dialect) if table.db else "currentDatabase()"
        return f"database = {database} AND name = {sql.text(table.name).sql(self.dialect)}"

    def translate(self, node: Expr) -> Expr:
        if function := _OR_NULL.get(type(node)):
            return call(function, node.this)
        if isinstance(node, exp.Select) and self._own_names:
            _unhide(node, self._own_names)
        if isinstance(node, exp.Substring):
            return call("substringUTF8", node.this, node.args["start"], node.args["length"])
        if isinstance(node, exp.Cast) and node.to.is_type("double"):
            # Unlike a cast to a nullable type, it keeps a column that has no NULL free of their mask.
            return call("toFloat64", node.this)
        if (
            isinstance(node, exp.Cast)
            and node.this.is_string
            and node.to.is_type(*exp.DataType.TEMPORAL_TYPES)
        ):
            # The plain types start in 1970, and a cast reads neither a zone nor a fraction of a second.
            if node.to.is_type("date"):
                return call("toDate32", node.this)
            return call("parseDateTime64BestEffort", node.this, sql.integer(6), sql.text("UTC"))
        return node

    def to_double(self, value: Expr, column: Column) -> Expr:
        return value if column.type == pa.float64() else sql.cast(value, "DOUBLE")

    def nan_to_null(self, value: Expr) -> Expr:
        return sql.case((sql.compare(value, "=", value), value))

    def level(self, value: Expr, column: Column) -> Expr:
        if column.kind == "float":
            # GROUP BY compares bits, and so would tell -0 from 0.
            zero = sql.compare(value, "=", sql.integer(0))
            return sql.case((zero, sql.absolute(value)), (sql.compare(value, "=", value), value))
        return super().level(value, column)

    def in_utc(self, instant: Expr) -> Expr:
        return standing_for(instant, call("toTimeZone", instant, sql.text("UTC")))

    def same_level(self, left: Expr, right: Expr, column: Column) -> Expr:
        return exp.NullSafeEQ(this=left, expression=right)
