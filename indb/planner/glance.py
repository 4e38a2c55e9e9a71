"""What the data's first rows show of its levels. It chooses a route, and never changes a figure."""

from collections.abc import Sequence

from indb import expressions as sql
from indb.expressions import Expr, Query
from indb.planner.scan import Key, Scan, floats

GLANCE_ROWS = 1 << 13
"""Under a limit past 10,000, DuckDB reads whole row groups."""

_PURPOSE = "a sample of levels"

# A level seen fewer times than this suggests that others have not been seen at all.
_FREQUENT = 3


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


def frequent_levels(scan: Scan, keys: Sequence[Key]) -> list[list[str | None]]:
    """Each text key's stored values, in order; none if one of them is rare."""
    if not keys:
        return []
    text = sql.column("_text")
    counted = [
        sql.select(
            {"_key": sql.integer(at), "_text": text, "_n": sql.count()},
            _head(scan, {"_text": key.stored}),
            group_by=[text],
        )
        for at, key in enumerate(keys)
    ]
    fetched = scan.runner.fetch(sql.union_all(counted), _PURPOSE, scans=0).sort_by("_text")
    key, rare = floats(fetched["_key"]), floats(fetched["_n"]) < _FREQUENT
    return [
        [] if rare[key == at].any() else fetched["_text"].filter(key == at).to_pylist()
        for at in range(len(keys))
    ]
