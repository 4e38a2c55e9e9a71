"""What the data's first rows show of its levels. It chooses a route, and never changes a figure."""

from collections.abc import Sequence
from dataclasses import replace

from indb import expressions as sql
from indb.expressions import Expr, Query
from indb.planner.order.rows import VALUE, VARIABLE, aliased, carried, columns, per_scan, stacked
from indb.planner.scan import Key, Scan

GLANCE_ROWS = 1 << 13
"""Under a limit past 10,000, DuckDB reads whole row groups."""

_PURPOSE = "a sample of levels"


def first_rows(scan: Scan) -> Scan:
    """The scan of those among the source's first rows that it keeps, however few."""
    source = scan.source.relation
    head = sql.subquery(sql.select(None, source, limit=GLANCE_ROWS), source.alias_or_name or "_data")
    return replace(scan, source=replace(scan.source, relation=head))


def _head(scan: Scan, entries: dict[str, Expr]) -> Query:
    return sql.select(entries, scan.source.relation, where=scan.conditions, limit=GLANCE_ROWS)


def distinct_counts(scan: Scan, values: Sequence[Expr]) -> tuple[float, list[float]]:
    """How many rows were seen, and how many distinct values that are not NULL each has among them."""
    counts, rows, width = list[float](), 0.0, scan.engine.max_select - 1
    for start in range(0, len(values), width):
        entries = {f"_k{at}": value for at, value in enumerate(values[start : start + width])}
        aggregates = {f"_a{alias}": sql.count_distinct(sql.column(alias)) for alias in entries}
        query = sql.select({**aggregates, "_n": sql.count()}, _head(scan, entries))
        fetched = scan.runner.fetch(query, _PURPOSE, scans=0)
        *distinct, rows = (float(sum(filter(None, column.to_pylist()))) for column in fetched.columns)
        counts += distinct
    return rows, counts


def text_counts(scan: Scan, keys: Sequence[Key], most: int) -> dict[str, dict[str | None, int]]:
    """How often each stored value was seen, for the text keys with at most so many. It needs windows."""
    found: dict[str, dict[str | None, int]] = {}
    for some in per_scan(keys):
        entries, cell = aliased([key.stored for key in some]), carried(VARIABLE, VALUE)
        stack = stacked(replace(scan, by=()), _head(scan, entries), [], columns(*entries), {})
        levels = sql.over(sql.count(), columns(VARIABLE))
        counted = sql.select({**cell, "_n": sql.count(), "_levels": levels}, stack, group_by=columns(*cell))
        is_few = sql.compare(sql.column("_levels"), "<=", sql.integer(most))
        fetched = scan.runner.fetch(
            sql.select(carried(*cell, "_n"), counted, where=[is_few]), _PURPOSE, scans=0
        )
        for at, text, count in zip(*fetched.sort_by(VALUE).to_pydict().values(), strict=True):
            found.setdefault(some[at].name, {})[text] = count
    return found
