"""The portable SQL vocabulary, as sqlglot expressions.

sqlglot translates names and not meaning, so the planner keeps to these few forms, which mean the same
everywhere. Nodes are built directly and may be shared: sqlglot's own builders copy the whole tree at
each step, which takes seconds for a query of thousands of sums.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

from sqlglot import exp

Expr = exp.Expr
Query = exp.Select | exp.Union


def name(text: str) -> exp.Identifier:
    """A quoted identifier, so that no name can become SQL."""
    return exp.Identifier(this=text, quoted=True)


def column(text: str, table: str | None = None) -> Expr:
    return exp.Column(this=name(text), table=name(table) if table else None)


def verbatim(code: str) -> Expr:
    """SQL that the user wrote in the engine's own dialect. It is never translated."""
    return exp.Var(this=code)


def integer(value: int) -> Expr:
    return _signed(str(abs(int(value))), value < 0)


def number(value: float) -> Expr:
    """A double. The exponent keeps engines from reading it as a DECIMAL."""
    if not math.isfinite(value):
        return cast(text({math.inf: "Infinity", -math.inf: "-Infinity"}.get(value, "NaN")), "DOUBLE")
    digits = repr(abs(float(value)))
    return _signed(digits if "e" in digits else f"{digits}e0", value < 0)


def learned(value: float) -> Expr:
    """A double that an earlier scan found. `explain` shows a placeholder for it."""
    literal = number(value)
    literal.meta["learned"] = True
    return literal


def _signed(digits: str, negative: bool) -> Expr:
    literal = exp.Literal(this=digits, is_string=False)
    return exp.Paren(this=exp.Neg(this=literal)) if negative else literal


def text(value: str) -> Expr:
    return exp.Literal(this=value, is_string=True)


def prefix(value: Expr, length: int) -> Expr:
    """The first characters of a text."""
    return exp.Substring(this=value, start=integer(1), length=integer(length))


def null() -> Expr:
    return exp.Null()


def cast(value: Expr, type_name: str) -> Expr:
    return exp.Cast(this=value, to=exp.DataType(this=exp.DataType.Type[type_name]))


def _operand(value: Expr) -> Expr:
    return exp.Paren(this=value) if isinstance(value, exp.Binary | exp.Not | exp.Predicate) else value


def _chain(operator: type[Expr], operands: Iterable[Expr | None]) -> Expr:
    given = [operand for operand in operands if operand is not None]
    if len(given) == 1:
        return given[0]
    return reduce(lambda left, right: operator(this=left, expression=right), map(_operand, given))


def add(*terms: Expr | None) -> Expr:
    """The sum of the terms that are not None."""
    return _chain(exp.Add, terms)


def multiply(*factors: Expr | None) -> Expr:
    """The product of the factors that are not None."""
    return _chain(exp.Mul, factors)


def subtract(left: Expr, right: Expr) -> Expr:
    return _chain(exp.Sub, (left, right))


def divide(numerator: Expr, denominator: Expr) -> Expr:
    """The quotient of two doubles; NULL where the denominator is zero, on which some engines raise."""
    return exp.Div(this=_operand(numerator), expression=null_if(denominator, integer(0)), typed=True)


def absolute(value: Expr) -> Expr:
    return exp.Abs(this=value)


def floor(value: Expr) -> Expr:
    return exp.Floor(this=value)


def square_root(value: Expr) -> Expr:
    return exp.Sqrt(this=value)


def logarithm(value: Expr) -> Expr:
    """The natural logarithm of a positive number, for engines that declare `logarithms`."""
    return exp.Ln(this=value)


_COMPARISONS: dict[str, type[Expr]] = {
    "=": exp.EQ,
    "<>": exp.NEQ,
    "<": exp.LT,
    "<=": exp.LTE,
    ">": exp.GT,
    ">=": exp.GTE,
}


def compare(left: Expr, operator: str, right: Expr) -> Expr:
    return _chain(_COMPARISONS[operator], (left, right))


def all_of(*conditions: Expr | None) -> Expr:
    return _chain(exp.And, conditions)


def any_of(*conditions: Expr | None) -> Expr:
    return _chain(exp.Or, conditions)


def is_null(value: Expr) -> Expr:
    return exp.Is(this=_operand(value), expression=exp.Null())


def is_present(value: Expr) -> Expr:
    return exp.Not(this=is_null(value))


def is_in(value: Expr, choices: Iterable[Expr]) -> Expr:
    return exp.In(this=_operand(value), expressions=list(choices))


def case(*branches: tuple[Expr, Expr], otherwise: Expr | None = None) -> Expr:
    return exp.Case(ifs=[exp.If(this=when, true=then) for when, then in branches], default=otherwise)


def indicator(condition: Expr) -> Expr:
    """1.0 where the condition holds, and 0.0 elsewhere."""
    return case((condition, number(1)), otherwise=number(0))


def coalesce(value: Expr, fallback: Expr) -> Expr:
    return exp.Coalesce(this=value, expressions=[fallback])


def null_if(value: Expr, missing: Expr) -> Expr:
    return exp.Nullif(this=value, expression=missing)


def count(value: Expr | None = None) -> Expr:
    return exp.Count(this=exp.Star() if value is None else value)


def count_distinct(value: Expr) -> Expr:
    return exp.Count(this=exp.Distinct(expressions=[value]))


def total(*factors: Expr | None) -> Expr:
    """The SUM of the product of the factors that are not None; the row count where all are."""
    return exp.Sum(this=multiply(*factors)) if any(f is not None for f in factors) else count()


def minimum(value: Expr) -> Expr:
    return exp.Min(this=value)


def maximum(value: Expr) -> Expr:
    return exp.Max(this=value)


def ordered(value: Expr, descending: bool = False) -> Expr:
    """A sort key on which missing is lowest, as in SAS."""
    return exp.Ordered(this=value, desc=descending or None, nulls_first=not descending)


def over(function: Expr, partition: Sequence[Expr] = (), order: Sequence[Expr] = ()) -> Expr:
    """A window, for engines that declare `windows`. With an order, its frame ends at the row's last tie."""
    return exp.Window(this=function, partition_by=list(partition), order=_order(order))


def row_number(partition: Sequence[Expr] = (), order: Sequence[Expr] = ()) -> Expr:
    return over(exp.RowNumber(), partition, order)


def _order(keys: Sequence[Expr]) -> exp.Order | None:
    expressions = [key if isinstance(key, exp.Ordered) else ordered(key) for key in keys]
    return exp.Order(expressions=expressions) if keys else None


def subquery(query: Expr, alias: str = "_rows") -> Expr:
    return exp.Subquery(this=query, alias=exp.TableAlias(this=name(alias)))


def select(
    entries: Mapping[str, Expr] | None,
    source: Expr | None,
    *,
    joins: Sequence[tuple[Expr, Expr | None]] = (),
    where: Sequence[Expr] = (),
    group_by: Sequence[Expr] = (),
    having: Expr | None = None,
    order_by: Sequence[Expr] = (),
    limit: int | None = None,
) -> exp.Select:
    """A SELECT of named entries, or of `*` for None. A join without a condition is a cross join."""
    outputs: list[Expr] = [exp.Star()] if entries is None else []
    for alias, value in (entries or {}).items():
        is_own_name = not joins and isinstance(value, exp.Column) and not value.table and value.name == alias
        outputs.append(value if is_own_name else exp.Alias(this=value, alias=name(alias)))
    if isinstance(source, Query):
        source = subquery(source)
    return exp.Select(
        expressions=outputs,
        from_=None if source is None else exp.From(this=source),
        joins=[exp.Join(this=other, on=on, kind="CROSS" if on is None else None) for other, on in joins],
        where=exp.Where(this=all_of(*where)) if where else None,
        group=exp.Group(expressions=list(group_by)) if group_by else None,
        having=None if having is None else exp.Having(this=having),
        order=_order(order_by),
        limit=None if limit is None else exp.Limit(expression=integer(limit)),
    )


def limited(query: Query, rows: int) -> Query:
    """The same query, now with a limit."""
    query.set("limit", exp.Limit(expression=integer(rows)))
    return query


def union_all(queries: Sequence[Query]) -> Query:
    return reduce(lambda left, right: exp.Union(this=left, expression=right, distinct=False), queries)
