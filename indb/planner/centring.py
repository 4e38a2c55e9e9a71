"""Two scans that keep sums of powers exact: one finds each column's centre, the next sums about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from indb import expressions as sql
from indb.arrays import Bools, Floats, ratio
from indb.expressions import Expr, Query
from indb.planner.gaps import by_pattern, has_few_patterns
from indb.planner.runner import changed_between_scans
from indb.planner.scan import FREQUENCY, WEIGHT, Scan, check_finite, with_nan
from indb.summaries.centring import ORDINARY, unit_for
from indb.summaries.groups import Groups


@dataclass(frozen=True)
class Profile:
    """`rows` is each group's total frequency; the rest are (groups, variables)."""

    groups: Groups
    rows: Floats
    count: Floats
    weight: Floats
    mean: Floats
    minimum: Floats
    maximum: Floats

    @property
    def incomplete(self) -> Bools:
        """The variables that are missing somewhere."""
        return np.asarray(np.any(self.count < self.rows[:, None], axis=0))

    @property
    def constant(self) -> Bools:
        return np.asarray((self.minimum == self.maximum) & np.isfinite(self.minimum))


def _value(index: int) -> Expr:
    return sql.column(f"_x{index}")


def _rows(scan: Scan, values: Sequence[Expr]) -> Query:
    return scan.rows({f"_x{index}": value for index, value in enumerate(values)})


def _total_where_present(value: Expr, *factors: Expr | None) -> Expr:
    if all(factor is None for factor in factors):
        return sql.count(value)
    return sql.total(sql.case((sql.is_present(value), sql.multiply(*factors))))


def profile(scan: Scan, values: Sequence[Expr], purpose: str, scans: int = 1) -> Profile:
    """The count, mean and extremes of each value, in one scan."""
    aggregates = profile_aggregates(scan, list(map(_value, range(len(values)))))
    found = profile_of(scan, *scan.aggregate(_rows(scan, values), aggregates, purpose, scans), len(values))
    if scans:
        scan.counted(found.rows.sum())
    return found


def profile_aggregates(scan: Scan, summed: Sequence[Expr]) -> list[Expr]:
    """For rows with the values as `_x0`, `_x1` and so on. The means will be those of `summed`."""
    aggregates = [sql.total(scan.f)]
    for index, addend in enumerate(summed):
        value = _value(index)
        aggregates += [_total_where_present(value, scan.f), sql.total(scan.f, scan.w, addend)]
        aggregates += [sql.minimum(value), sql.maximum(value)]
        if scan.w is not None:
            aggregates.append(_total_where_present(value, scan.f, scan.w))
    return aggregates


def profile_of(scan: Scan, groups: Groups, found: Floats, variables: int) -> Profile:
    """From the answers to `profile_aggregates`."""
    count, total, minimum, maximum, *weights = (
        found[:, 1:].reshape(len(groups), variables, 4 + (scan.w is not None)).transpose(2, 0, 1)
    )
    weight = weights[0] if weights else count
    check_finite(count, weight)
    count, weight = np.nan_to_num(count), np.nan_to_num(weight)
    return Profile(groups, np.nan_to_num(found[:, 0]), count, weight, ratio(total, weight), minimum, maximum)


class Deviations:
    """The columns of the second scan, from which its aggregates are built."""

    def __init__(self, found: Profile) -> None:
        self._incomplete = found.incomplete
        self._columns = [sql.column(f"_d{index}") for index in range(len(self._incomplete))]

    def __getitem__(self, index: int) -> Expr:
        """(x - centre) / unit, and 0 where x is missing."""
        return self._columns[index]

    def present(self, index: int) -> Expr | None:
        """1 where x is present and 0 elsewhere; None if it always is."""
        return sql.column(f"_m{index}") if self._incomplete[index] else None


def centred_sums(
    scan: Scan,
    values: Sequence[Expr],
    found: Profile,
    aggregates: Sequence[Expr],
    purpose: str,
    reach: float,
    pairwise: bool = False,
) -> tuple[Floats, Floats]:
    """The centres, and the aggregates of `Deviations` about them.

    One centre serves every BY group if it lies within `reach` standard deviations of each group's mean.
    Otherwise the query joins each group's own.
    """
    shared = _shared_centre(scan, found, reach)
    if shared is None:
        scan.runner.decide("Each BY group is centred on its own mean, since the groups differ widely.")
        rows = _joined_rows(scan, values, found)
        extra = [sql.minimum(sql.column(f"_c{index}")) for index in range(len(values))]
    else:
        rows, extra = scan.rows(shifted_entries(values, found, shared)), []
    summed = summing(scan, values, found, found.rows.sum()) if pairwise else Scan.summed
    groups, sums = scan.aggregate(
        rows, [sql.total(scan.f), *extra, *aggregates], purpose, 1 + (shared is None), summed
    )
    sums = np.where(found.rows[:, None] > 0, sums, 0.0) if len(groups) == len(found.groups) else sums
    if len(groups) != len(found.groups) or np.any(sums[:, 0] != found.rows):
        raise changed_between_scans()
    centre = sums[:, 1 : 1 + len(extra)] if shared is None else np.broadcast_to(shared, found.mean.shape)
    return np.where(np.isfinite(centre), centre, 0.0), sums[:, 1 + len(extra) :]


def summing(
    scan: Scan, values: Sequence[Expr], found: Profile, rows: float
) -> Callable[[Scan, Query, Mapping[str, Expr]], Query]:
    """The quicker form of query for the sums of all pairs."""
    with_gaps = list(compress(values, found.incomplete))
    return (
        by_pattern if has_few_patterns(scan, with_gaps, rows, len(found.groups), len(values)) else Scan.summed
    )


def _shared_centre(scan: Scan, found: Profile, reach: float) -> Floats | None:
    mean = np.clip(found.mean, found.minimum, found.maximum)
    usable = np.isfinite(mean)
    if len(found.groups) <= 1:
        return np.asarray(np.where(usable, mean, 0.0).sum(axis=0))
    if scan.runner.assumes_many or scan.w is not None or np.any(unit_for(found.minimum, found.maximum) != 1):
        return None
    weight = found.weight * usable
    centre = ratio((np.where(usable, mean, 0.0) * weight).sum(axis=0), weight.sum(axis=0), 0.0)
    least_spread = ratio(found.maximum - found.minimum, np.sqrt(2 * found.count))
    far = usable & ~found.constant & (np.abs(mean - centre) > reach * least_spread)
    return None if far.any() else centre


def _deviation_entries(
    values: Sequence[Expr], found: Profile, deviation: Callable[[int, Expr], Expr]
) -> dict[str, Expr]:
    entries = {}
    for index, (value, incomplete) in enumerate(zip(values, found.incomplete, strict=True)):
        entries[f"_d{index}"] = deviation(index, value)
        if incomplete:
            entries[f"_d{index}"] = sql.coalesce(entries[f"_d{index}"], sql.number(0))
            entries[f"_m{index}"] = sql.indicator(sql.is_present(value))
    return entries


def unguarded(values: Sequence[Expr], found: Profile) -> list[Expr]:
    """Where nothing is missing there is no NaN to guard against."""
    return [value if gaps else with_nan(value) for value, gaps in zip(values, found.incomplete, strict=True)]


def shifted_entries(values: Sequence[Expr], found: Profile, centre: Floats) -> dict[str, Expr]:
    """The columns of `Deviations` about one centre for all groups."""
    unit = unit_for(found.minimum, found.maximum)[:1].prod(axis=0)

    def deviation(index: int, value: Expr) -> Expr:
        shifted = sql.subtract(value, sql.learned(centre[index]))
        return shifted if unit[index] == 1 else sql.divide(shifted, sql.learned(unit[index]))

    return _deviation_entries(unguarded(values, found), found, deviation)


def _joined_rows(scan: Scan, values: Sequence[Expr], found: Profile) -> Query:
    extreme = np.any(unit_for(found.minimum, found.maximum) != 1, axis=0)
    own = [_value(index) for index in range(len(values))]
    constants = {f"_c{index}": _group_centre(scan, value) for index, value in enumerate(own)}
    constants |= {f"_u{index}": _group_unit(own[index]) for index in np.flatnonzero(extreme)}

    def deviation(index: int, value: Expr) -> Expr:
        shifted = sql.subtract(value, sql.column(f"_c{index}"))
        return sql.divide(shifted, sql.column(f"_u{index}")) if extreme[index] else shifted

    carried = [*scan.group_aliases, *[FREQUENCY] * (scan.f is not None), *[WEIGHT] * (scan.w is not None)]
    entries = {alias: sql.column(alias, "_rows") for alias in carried}
    entries |= {f"_c{index}": sql.column(f"_c{index}", "_centres") for index in range(len(values))}
    centres = sql.subquery(scan.summed(_rows(scan, values), constants), "_centres")
    joins = [(centres, scan.same_group("_rows", "_centres"))]
    return sql.select(entries | _deviation_entries(own, found, deviation), _rows(scan, values), joins=joins)


def _group_centre(scan: Scan, value: Expr) -> Expr:
    mean = sql.divide(sql.total(scan.f, scan.w, value), _total_where_present(value, scan.f, scan.w))
    return sql.coalesce(mean, sql.number(0))


def _group_unit(value: Expr) -> Expr:
    """`unit_for`, in SQL."""
    magnitude = sql.maximum(sql.absolute(value))
    bands = ((0.0, ORDINARY[0]), (ORDINARY[1], np.inf))
    within = [
        sql.all_of(
            sql.compare(magnitude, ">", sql.number(low)), sql.compare(magnitude, "<", sql.number(high))
        )
        for low, high in bands
    ]
    return sql.case((sql.any_of(*within), magnitude), otherwise=sql.number(1))
