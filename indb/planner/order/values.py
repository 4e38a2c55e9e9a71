"""The two ways to a variable's distinct values: counted in the database, or streamed and sorted here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from indb import expressions as sql
from indb import limits
from indb.arrays import Floats
from indb.expressions import Expr
from indb.overlap import overlapped
from indb.planner.order.rows import VALUE, VARIABLE, aliased, columns, masses, stacked
from indb.planner.order.sorting import Shelf, SortedRuns
from indb.planner.rows import merged, row_batches
from indb.planner.scan import Scan, check_count, check_finite, floats, with_nan
from indb.summaries.groups import Groups
from indb.summaries.moments import Moments
from indb.summaries.rows import Rows
from indb.summaries.values import Values

_PROBED_ROWS = 1 << 16


def rounded(value: Expr, unit: Fraction) -> Expr:
    """The nearest multiple of `unit`, halves to the even one; or the value itself for a unit of 0."""
    if not unit:
        return value
    steps, half = sql.divide(value, sql.number(float(unit))), sql.number(0.5)
    below = sql.floor(steps)
    excess = sql.subtract(steps, below)
    nearest = sql.case(
        (sql.compare(excess, "<", half), below),
        (sql.compare(excess, ">", half), sql.add(below, sql.number(1))),
        otherwise=sql.multiply(sql.number(2), sql.floor(sql.add(sql.multiply(steps, half), half))),
    )
    # Three steps of a tenth are 3 / 10, which is 0.3; 3 * 0.1 is not.
    top, bottom = unit.as_integer_ratio() if unit.denominator < 2**53 else (unit, 1)
    multiple = sql.divide(sql.multiply(nearest, sql.number(float(top))), sql.number(bottom))
    has_fraction = sql.compare(sql.absolute(value), "<", sql.number(2.0**52 * float(unit)))
    return sql.case((has_fraction, multiple), otherwise=value)


@dataclass(frozen=True)
class Probe:
    """How a variable repeats in the first rows. It picks a method, and never changes a figure."""

    rows: float
    distinct: float
    unrepeated: float

    @property
    def is_small(self) -> bool:
        """These are all the rows, and their distinct values are a summary whether they repeat or not."""
        return self.rows < _PROBED_ROWS and self.distinct <= limits.SMALL_VALUES

    @property
    def repeats(self) -> bool:
        """The share of values seen once estimates how many of the later rows bring a new one."""
        return self.distinct <= self.rows / 3 and (self.is_small or self.unrepeated <= self.rows / 20)


def _cells(scan: Scan, values: Sequence[Expr], sums: Mapping[str, Expr], limit: int | None) -> sql.Query:
    own = aliased([with_nan(value) for value in values])
    rows = scan.rows(own, stored_keys=True)
    rows = rows if limit is None else sql.limited(rows, limit)
    return scan.summed(stacked(scan, rows, masses(scan), columns(*own), {}), sums, [VARIABLE, VALUE])


def probe(scan: Scan, values: Sequence[Expr]) -> list[Probe]:
    # A server's estimate may be long out of date.
    trusted = scan.engine.embedded and scan.runner.strategy == "auto"
    if trusted and (rows := scan.engine.estimated_rows(scan.source.relation)) <= limits.SMALL_VALUES:
        return [Probe(rows, rows, rows)] * len(values)
    cells, size = _cells(scan, values, {"_size": sql.count()}, _PROBED_ROWS), sql.column("_size")
    once = sql.indicator(sql.compare(size, "=", sql.integer(1)))
    figures = {"_rows_seen": sql.total(size), "_distinct": sql.count(), "_once": sql.total(once)}
    query = sql.select({VARIABLE: sql.column(VARIABLE), **figures}, cells, group_by=columns(VARIABLE))
    fetched = scan.runner.fetch(query, "a look at the first rows", scans=0)
    found = np.zeros((len(values), len(figures)))
    found[floats(fetched[VARIABLE]).astype(int)] = np.column_stack(
        [floats(fetched[name]) for name in figures]
    )
    return [Probe(*row) for row in found]


@dataclass(frozen=True)
class ValueCounts:
    groups: Groups
    values: Values
    missing: Floats

    def moments(self, name: str) -> Moments:
        """The unweighted moments, which then cost no scan."""
        return replace(self.values.moments(self.groups, name), missing=self.missing[:, None])


def value_counts(scan: Scan, values: Sequence[Expr], most: int | None = None) -> list[ValueCounts] | None:
    """One GROUP BY for all the variables. None if it has more than `most` rows."""
    sums = {"_count": sql.total(scan.f)} | ({} if scan.w is None else {"_weight": sql.total(scan.f, scan.w)})
    query = _cells(scan, values, sums, None)
    limit = None if most is None else min(most + 1, scan.runner.max_rows)
    fetched = scan.runner.fetch(query if limit is None else sql.limited(query, limit), "value counts")
    if fetched.num_rows == limit:
        return None
    groups, group = scan.groups_of(fetched)
    variable, value, count = (floats(fetched[alias]) for alias in (VARIABLE, VALUE, "_count"))
    weight = None if scan.w is None else floats(fetched["_weight"])
    check_finite(weight)
    check_count(count[variable == 0].sum())
    found = []
    for index in range(len(values)):
        absent = (variable == index) & np.isnan(value)
        own = np.flatnonzero((variable == index) & ~absent)
        distinct = Values.tally(
            value[own], group[own], len(groups), count[own], None if weight is None else weight[own]
        )
        found.append(
            ValueCounts(
                groups, distinct, np.bincount(group[absent], count[absent], len(groups)).astype(float)
            )
        )
    return found


def tallied(rows: Rows, names: Sequence[str], is_weighted: bool) -> list[tuple[Moments, Values]]:
    """The moments and values of the first variables of rows that are all in memory."""
    weighted, size = rows.moments() if is_weighted else None, len(rows.groups)
    observations = np.bincount(rows.group, rows.frequency, size).astype(float)
    found = []
    for index, name in enumerate(names):
        value, group, count, weight = _present(rows, rows.values[index])
        own = Values.tally(value, group, size, count, weight)
        counts = ValueCounts(rows.groups, own, observations - own.n)
        found.append((counts.moments(name) if weighted is None else weighted.select([index]), own))
    return found


def streamed_runs(
    scan: Scan, values: Mapping[str, Expr], purpose: str, shelf: Shelf
) -> list[tuple[Moments, SortedRuns]]:
    """Each variable's moments and unweighted values, from one stream and in bounded memory."""
    runs = [SortedRuns(shelf) for _ in values]

    def gathered() -> Iterator[list[Rows]]:
        pending: list[Rows] = []
        for rows in row_batches(scan, values, purpose):
            if sum(part.values.size for part in pending) >= _run_values(scan):
                yield pending
                pending = []
            pending.append(rows)
        yield pending

    def shelve(pending: list[Rows]) -> Moments:
        moments, rows = Moments.merge([rows.moments() for rows in pending]), Rows.concatenate(pending)
        pending.clear()
        for own, value in zip(runs, rows.values, strict=True):
            own.add(rows.groups, *_present(rows, value)[:3])
        return moments

    moments = merged(overlapped(shelve, gathered(), threads=2, queued=1), Moments.merge)
    return [(moments.select([index]), own) for index, own in enumerate(runs)]


def _run_values(scan: Scan) -> float:
    """Several runs are in hand at once. Values that carry a group or a frequency take more memory to sort."""
    return limits.RUN_VALUES / (8 if scan.by or scan.f is not None else 4)


def _present(rows: Rows, value: Floats) -> tuple[Floats, np.ndarray | None, np.ndarray | None, Floats | None]:
    """The non-missing values, with their group, frequency and weight × frequency where there are any."""
    check_finite(rows.weight)
    missing = np.isnan(value)
    kept = ~missing if missing.any() else slice(None)
    group = rows.group[kept].astype(np.min_scalar_type(len(rows.groups))) if rows.groups.names else None
    count = None if rows.frequency is None else rows.frequency[kept].astype(np.int64)
    weight = None if rows.weight is None else rows.weight[kept] * (1 if count is None else count)
    return value[kept], group, count, weight
