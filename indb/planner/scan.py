"""The rows that an analysis reads: its source, filter, BY groups, frequencies and weights."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
from sqlglot import exp

from indb import expressions as sql
from indb import limits
from indb.arrays import Floats, Ints
from indb.columns import Column, match_name, spellings
from indb.engines import Engine
from indb.errors import Error, suggestion, unknown
from indb.expressions import Expr, Query
from indb.planner.runner import Runner
from indb.sources import user_sql
from indb.sources.origin import origin_of
from indb.sources.source import Source
from indb.summaries.groups import Groups

FREQUENCY, WEIGHT, POSITION = "_f", "_w", "_indb_row"


@dataclass(frozen=True)
class Key:
    """A column as something to group by.

    `level` is equal exactly where the levels are, and NULL where missing. `stored` is cheaper, but may
    split a level, which `encode_levels` then joins. `label` turns fetched levels into those to show.
    """

    name: str
    column: Column
    level: Expr
    stored: Expr
    label: Callable[[pa.Array], pa.Array] = lambda levels: levels
    least: bool = False
    """It need not split cells: the least of its values in each cell will do."""


@dataclass(frozen=True, eq=False)
class Scan:
    """Each method that narrows or regroups the rows returns a new scan."""

    runner: Runner
    source: Source
    conditions: tuple[Expr, ...] = ()
    by: tuple[Key, ...] = ()
    frequency: Expr | None = None
    weight: Expr | None = None
    row_order: tuple[Column, ...] = ()
    keys: Mapping[str, Key] | None = None
    """The keys of the formatted columns, by name."""
    listwise: bool = False

    @property
    def engine(self) -> Engine:
        return self.runner.engine

    def column(self, name: str, option: str) -> Column:
        """The column that a name given in `option` means."""
        columns = {column.name: column for column in self.source.columns}
        return columns[match_name(name, columns, f"`{option}`")]

    def numeric(self, name: str, option: str) -> Column:
        column = self.column(name, option)
        if column.is_numeric or column.kind in ("boolean", "null"):
            return column
        if column.kind == "text" and (cause := self.source.why_text(column.name)):
            raise Error(cause)
        held = column.native_type if column.kind == "other" else column.kind
        advice = suggestion(name, (other.name for other in self.source.columns if other.is_numeric))
        raise Error(f"Column {column.name!r} holds {held} values, but `{option}` needs numbers. {advice}")

    def numerics(self, names: Iterable[str], option: str) -> list[Column]:
        """Numeric columns, each once."""
        columns = list(dict.fromkeys(self.numeric(name, option) for name in names))
        if len(columns) > limits.MAX_VARIABLES:
            raise Error(
                f"`{option}` has {len(columns):,} columns, past the limit of {limits.MAX_VARIABLES:,}."
            )
        return columns

    def value(self, column: Column) -> Expr:
        """A numeric column as a double, NULL where missing."""
        double = self.engine.to_double(sql.column(column.name), column)
        if column.kind not in ("float", "decimal"):
            return double
        guarded = self.engine.nan_to_null(double)
        if guarded is not double:
            guarded.meta["with_nan"] = double
        return guarded

    def values(self, columns: Iterable[Column]) -> dict[str, Expr]:
        return {column.name: self.value(column) for column in columns}

    def key(self, column: Column) -> Key:
        """A column's levels, under its format if it has one."""
        if self.keys and column.name in self.keys:
            return self.keys[column.name]
        if pa.types.is_nested(column.type):
            raise Error(f"Column {column.name!r} holds {column.native_type} values, which cannot be levels.")
        if column.kind == "text" and column.name not in self.runner.caseless:
            self.runner.caseless[column.name] = self.engine.ignores_case(self.source.relation, column)
        plain, held = self.engine.fetchable(sql.column(column.name), column)
        return Key(column.name, column, self.engine.level(plain, held), self.engine.stored(plain, held))

    def where(self, *conditions: Expr) -> "Scan":
        return replace(self, conditions=(*self.conditions, *conditions))

    def where_text(self, text: str) -> "Scan":
        """Narrowed by the user's `where`."""
        names = [column.name for column in self.source.columns]
        condition = user_sql.condition(text, self.engine.dialect, names)
        try:
            self.engine.check_condition(self.source.relation, self.source.columns, condition)
        except Error as error:
            for name in user_sql.unknown_names(text, self.engine.dialect, names):
                if name.lower() in str(error).lower():
                    raise unknown("column", name, names, "`where`") from error
            raise Error(f"The database refused `where`. {error}") from error
        if origin := origin_of(self.source.relation):
            origin.unrepeatable_filter = self.engine.why_unrepeatable(self.source.relation, condition)
        return self.where(condition)

    def complete(self, values: Iterable[Expr]) -> "Scan":
        """Only the rows on which none of the values is missing."""
        return replace(self.where(*map(sql.is_present, values)), listwise=True)

    def grouped(self, *keys: Key) -> "Scan":
        """With more keys after the BY columns."""
        return replace(self, by=(*self.by, *keys))

    def weighted(self, weight: str | None = None, freq: str | None = None, exclnpwgt: bool = False) -> "Scan":
        """Under SAS's WEIGHT and FREQ statements.

        A frequency is truncated, and its row dropped below 1. A missing weight drops its row; a negative
        one counts as 0, and `exclnpwgt` drops both.
        """
        scan = self
        if freq is not None:
            value = self.value(self.numeric(freq, "freq"))
            scan = replace(scan.where(sql.compare(value, ">=", sql.number(1))), frequency=sql.floor(value))
        if weight is not None:
            value = self.value(self.numeric(weight, "weight"))
            positive = sql.compare(value, ">", sql.number(0))
            if (saved := self.runner.saved) and bool(saved.settings.get("exclnpwgt")) != exclnpwgt:
                raise Error(f"This needs a Summary that was made with exclnpwgt={exclnpwgt}.")
            if exclnpwgt:
                return replace(scan.where(positive), weight=value)
            return replace(
                scan.where(sql.is_present(value)), weight=sql.case((positive, value), otherwise=sql.number(0))
            )
        return scan

    def numbered(self) -> "Scan | None":
        """With a column `POSITION` that numbers the rows from 1, before any filter; None without an order."""
        if self.runner.saved:
            return None
        if not self.row_order and not self.source.has_stored_order():
            return None
        if spellings(POSITION, (column.name for column in self.source.columns)):
            raise Error(f"indb numbers the rows in a column {POSITION!r}. Rename yours in a SELECT.")
        order = [self.key(column).level for column in self.row_order]
        position = self.runner.position(self.source.relation, order)
        query = sql.select(None, self.source.relation)
        query.append("expressions", position.as_(sql.name(POSITION), copy=False))
        # The table's name stays, since `where` may qualify its columns with it.
        relation = sql.subquery(query, self.source.relation.alias_or_name or "_data")
        return replace(self, source=replace(self.source, relation=relation))

    @property
    def group_aliases(self) -> list[str]:
        return [f"_g{index}" for index in range(len(self.by))]

    @property
    def f(self) -> Expr | None:
        """The frequency column of `rows`, or None. `sql.total` and `sql.multiply` skip None."""
        return None if self.frequency is None else sql.column(FREQUENCY)

    @property
    def w(self) -> Expr | None:
        """The weight column of `rows`, or None."""
        return None if self.weight is None else sql.column(WEIGHT)

    def rows(self, entries: Mapping[str, Expr], stored_keys: bool = False) -> Query:
        """A SELECT of the entries on the kept rows, beside the BY keys, frequency and weight.

        Aliases begin with `_`, since on some engines an alias hides a column of the same name.
        """
        keys = (key.stored if stored_keys else key.level for key in self.by)
        own = dict(zip(self.group_aliases, keys, strict=True))
        for alias, value in ((FREQUENCY, self.frequency), (WEIGHT, self.weight)):
            if value is not None:
                own[alias] = value
        selected = {**own, **entries} or {"_one": sql.integer(1)}
        return sql.select(selected, self.source.relation, where=self.conditions)

    def summed(self, rows: Query, aggregates: Mapping[str, Expr], also_by: Sequence[str] = ()) -> Query:
        """Aggregates of `rows` for each BY group, and each combination of the `also_by` aliases."""
        keys = {alias: sql.column(alias) for alias in (*self.group_aliases, *also_by)}
        return sql.select({**keys, **aggregates}, rows, group_by=list(keys.values()))

    def same_group(self, left: str, right: str) -> Expr | None:
        """The condition that joins two subqueries, by their aliases, on the BY keys. None without BY."""
        matches = [
            self.engine.same_level(sql.column(alias, left), sql.column(alias, right), key.column)
            for alias, key in zip(self.group_aliases, self.by, strict=True)
        ]
        return sql.all_of(*matches) if matches else None

    def groups_of(self, fetched: pa.Table | pa.RecordBatch) -> tuple[Groups, Ints]:
        """The BY groups among fetched rows, and the group of each."""
        keys = {key.name: fetched[alias] for key, alias in zip(self.by, self.group_aliases, strict=True)}
        groups, group = Groups.encode(keys, fetched.num_rows)
        check_groups(groups)
        return groups, group

    def aggregate(
        self,
        rows: Query,
        aggregates: Sequence[Expr],
        purpose: str,
        scans: int = 1,
        summed: Callable[["Scan", Query, Mapping[str, Expr]], Query] = summed,
    ) -> tuple[Groups, Floats]:
        """The BY groups and their aggregates of `rows`, as (groups, aggregates) with NaN for NULL."""
        width = self.engine.max_select - len(self.by) - 1
        # Each query of a split answer counts its rows, in case they differ.
        check = {"_seen": sql.count()} if len(aggregates) > width else {}
        groups, parts = Groups.whole(), []
        if isinstance(rows, exp.Select) and not rows.args.get("limit"):
            rows = self.engine.fenced(exp.Select(**rows.args))
        for start in range(0, len(aggregates), width):
            named = {
                f"_a{start + index}": item for index, item in enumerate(aggregates[start : start + width])
            }
            query = summed(self, rows, named | check)
            fetched = self.runner.fetch(query, purpose, scans, most=limits.MAX_GROUPS)
            if check:
                self.runner.agree([rows], floats(fetched["_seen"]).sum())
            groups, group = self.groups_of(fetched)
            if len(groups) != fetched.num_rows:
                raise Error("The database tells apart BY levels that are the same. Clean them in a SELECT.")
            part = np.empty((len(named), len(groups)))
            part[:, group] = [floats(fetched[alias]) for alias in named]
            parts.append(part.T)
        return groups, np.hstack(parts)

    @cached_property
    def size(self) -> int:
        """How many rows are kept, whatever their frequencies."""
        query = sql.select({"_n": sql.count()}, self.source.relation, where=self.conditions)
        size = int(self.runner.fetch(query, "the row count")["_n"][0].as_py())
        self.counted(size, frequencies=False)
        return self.runner.max_rows + 1 if self.runner.assumes_huge else size

    @cached_property
    def size_bound(self) -> int:
        """`size`, or the whole table's if that is within `max_rows` and spares a scan for the filter."""
        table = self.source.relation
        if self.conditions and self.engine.keeps_ranges(table):
            counted = self.runner.fetch(sql.select({"_n": sql.count()}, table), "the row count", scans=0)
            if (whole := int(counted["_n"][0].as_py())) <= self.runner.max_rows and not self.runner.rehearsal:
                return whole
        return self.size

    def counted(self, count: float, frequencies: bool = True) -> None:
        """Report how many rows, or what total frequency, a scan saw. Scans that disagree are an error."""
        check_count(count)
        rows = (self.source.columns, self.frequency if frequencies else None, *self.conditions)
        self.runner.agree(rows, count)


def check_finite(*masses: Floats | None) -> None:
    """Refuse infinite frequencies or weights, or sums of them."""
    if any(np.isinf(mass).any() for mass in masses if mass is not None):
        raise Error("The `weight` or `freq` column holds an infinity. Leave its rows out with `where`.")


def check_groups(groups: Groups) -> None:
    if len(groups) > limits.MAX_GROUPS:
        names = ", ".join(repr(name.rpartition("\0")[2]) for name in groups.names)
        raise Error(
            f"The groups of {names} are past the limit of {limits.MAX_GROUPS:,}. "
            "Join some with `formats`, or take a part at a time with `where`."
        )


def check_count(total: float) -> None:
    """Refuse a total frequency that a double cannot count exactly."""
    if total > limits.MAX_COUNT:
        check_finite(np.array(total))
        raise Error(
            f"The `freq` column adds up to {total:.3g}, past the limit of {limits.MAX_COUNT:,} observations."
        )


def with_nan(value: Expr) -> Expr:
    """A `Scan.value` without its guard against NaN, for where there is none or it does no harm."""
    bare: Expr = value.meta.get("with_nan", value)
    return bare


def floats(column: pa.Array | pa.ChunkedArray) -> Floats:
    """A fetched numeric column, with NaN for NULL. It may be read-only."""
    if column.type != pa.float64():
        column = column.cast(pa.float64(), safe=False)
    return np.asarray(column.to_numpy(zero_copy_only=False))
