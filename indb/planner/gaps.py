"""Pairwise sums in two steps: for each pattern of missing values, and then over the patterns.

Directly, a pair with gaps takes six sums of every row. Within a pattern it takes one.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import filterfalse

from sqlglot import exp

from indb import expressions as sql
from indb.expressions import Expr, Query
from indb.planner.glance import GLANCE_ROWS, first_rows
from indb.planner.order.rows import columns
from indb.planner.scan import Scan, floats

_MASK = re.compile(r"_m\d+")
_MASKS_PER_KEY = 50

_FROM_ROWS = 100_000
_FROM_MASKS = 5
_FEW_MASKS = 8
_ROWS_PER_PATTERN = 20
_MOST_PARTIAL_SUMS = 25_000_000


def has_few_patterns(scan: Scan, with_gaps: Sequence[Expr], rows: float, groups: int, variables: int) -> bool:
    """Whether the two steps pay, and the database can hold the sums of all the patterns."""
    if rows < _FROM_ROWS or len(with_gaps) < _FROM_MASKS:
        return False
    patterns = groups * (
        2 ** len(with_gaps) if len(with_gaps) <= _FEW_MASKS else _likely(scan, with_gaps, rows)
    )
    sums = min(variables * (variables + 13) // 2, scan.engine.max_select)
    few = patterns * _ROWS_PER_PATTERN <= rows and patterns * sums <= _MOST_PARTIAL_SUMS
    if few:
        scan.runner.decide("Rows are summed for each pattern of missing values first, since those are few.")
    return bool(few)


def _likely(scan: Scan, values: Sequence[Expr], rows: float) -> float:
    """Patterns grow as a power of the rows, which is the share of them that the first rows show only once."""
    keys = _keys([sql.indicator(sql.is_present(value)) for value in values])
    sizes = sql.select({"_size": sql.count()}, first_rows(scan).rows(keys), group_by=columns(*keys))
    once = sql.indicator(sql.compare(sql.column("_size"), "=", sql.integer(1)))
    query = sql.select({"_seen": sql.count(), "_once": sql.total(once)}, sizes)
    seen, single = (floats(column)[0] for column in scan.runner.fetch(query, "the gaps", scans=0).columns)
    return float(seen * max(rows / GLANCE_ROWS, 1) ** (single / seen) if seen else rows)


def _keys(masks: Sequence[Expr]) -> dict[str, Expr]:
    """The masks as the bits of a few doubles."""
    bits = [sql.multiply(mask, sql.number(2 ** (at % _MASKS_PER_KEY))) for at, mask in enumerate(masks)]
    return {f"_p{at}": sql.add(*bits[at : at + _MASKS_PER_KEY]) for at in range(0, len(bits), _MASKS_PER_KEY)}


def by_pattern(scan: Scan, rows: Query, aggregates: Mapping[str, Expr]) -> Query:
    """`Scan.summed` of rows whose masks are `_m0`, `_m1` and so on."""
    partial: dict[tuple[object, ...], tuple[str, Expr]] = {}
    used: dict[str, Expr] = {}
    totals = {}
    for alias, aggregate in aggregates.items():
        factors = list(_factors(aggregate.this)) if isinstance(aggregate, exp.Sum) else [aggregate.this]
        masks, others = list(filter(_is_mask, factors)), list(filterfalse(_is_mask, factors))
        flags = {f"_has{mask.name}": mask for mask in masks}
        used |= flags
        inner = sql.total(*others) if masks else aggregate
        key = (type(inner), *map(_identity, others or [inner.this]))
        part = sql.column(partial.setdefault(key, (f"_s{len(partial)}", inner))[0])
        is_extreme = isinstance(inner, exp.Min | exp.Max)
        totals[alias] = type(inner)(this=part) if is_extreme else sql.total(part, *columns(*flags))
    entries = dict(partial.values()) | {name: sql.minimum(mask) for name, mask in used.items()}
    if len(entries) >= len(aggregates):
        return scan.summed(rows, aggregates)
    # Keys that come out of the subquery are hashed by PostgreSQL, which would otherwise sort every row.
    defined = {entry.alias_or_name: entry.unalias() for entry in rows.expressions}
    keys = _keys([defined[mask.name] for mask in used.values()])
    keyed = exp.Select(**rows.args | {"expressions": sql.select(defined | keys, None).expressions})
    return scan.summed(scan.summed(keyed, entries, also_by=list(keys)), totals)


def _is_mask(factor: Expr) -> bool:
    return isinstance(factor, exp.Column) and _MASK.fullmatch(factor.name) is not None


def _identity(factor: Expr) -> object:
    return factor.name if isinstance(factor, exp.Column | exp.Star) else id(factor)


def _factors(product: Expr) -> Iterator[Expr]:
    if isinstance(product, exp.Mul):
        yield from _factors(product.this)
        yield product.expression
    else:
        yield product
