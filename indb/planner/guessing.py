"""One scan in place of two on a large table: its first rows suggest the centres, and the scan checks them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indb import expressions as sql
from indb.arrays import Floats
from indb.engines.base import OutOfRange
from indb.expressions import Expr
from indb.planner.centring import (
    Deviations,
    Profile,
    profile,
    profile_aggregates,
    profile_of,
    shifted_entries,
    summing,
    unguarded,
)
from indb.planner.glance import first_rows
from indb.planner.order.rows import aliased
from indb.planner.scan import Scan
from indb.summaries.centring import corrected, unit_for

_FROM_ROWS = 1_000_000
_FEWEST_SEEN = 30


def guessed_profile(scan: Scan, values: Sequence[Expr]) -> Profile | None:
    """That of the first rows, where a guess is worth making. A wrong one costs only scans."""
    table, runner = scan.source.relation, scan.runner
    if scan.by or runner.max_scans is not None or not scan.engine.survives_overflow:
        return None
    if not scan.engine.estimated_rows(table) >= _FROM_ROWS:
        return None
    guess = profile(first_rows(scan), values, "the centres", scans=0)
    return guess if _is_ordinary(guess) and (guess.count.min() >= _FEWEST_SEEN or runner.rehearsal) else None


def sums_about_guess(
    scan: Scan, values: Sequence[Expr], guess: Profile, aggregates: Sequence[Expr], purpose: str, reach: float
) -> tuple[Profile | None, Floats | None]:
    """The true profile, and the aggregates of `Deviations` about the guess's means; each only if it is sound.

    The aggregates are not if the guess missed a gap, or lies over `reach` standard deviations from a mean.
    """
    deviations = list(map(Deviations(guess).__getitem__, range(len(values))))
    checks = profile_aggregates(scan, deviations)
    squares = [sql.total(scan.f, scan.w, deviation, deviation) for deviation in deviations]
    rows = scan.rows(aliased(unguarded(values, guess)) | shifted_entries(values, guess, guess.mean[0]))
    summed = summing(scan, values, guess, scan.engine.estimated_rows(scan.source.relation))
    cheaper = _shared_totals(scan, guess, deviations)
    totals = [cheaper.get(total, total) if cheaper else total for total in (*checks, *squares, *aggregates)]
    try:
        groups, fetched = scan.aggregate(rows, totals, purpose, summed=summed)
    except OutOfRange:
        return None, None
    checked, squared, sums = np.hsplit(fetched, [len(checks), len(checks) + len(squares)])
    shifted = profile_of(scan, groups, checked, len(values))
    scan.counted(shifted.rows.sum())
    # An unguarded NaN was counted as a value, and shows in the mean. A NULL spoils its partner's shared mean.
    if not _is_ordinary(shifted) or (cheaper and shifted.incomplete.any()):
        return None, None
    found = replace(shifted, mean=guess.mean + shifted.mean)
    about_mean = corrected(squared, shifted.mean * found.weight, found.weight)
    near = found.constant | (squared <= (1 + reach**2) * about_mean)
    return found, sums if near.all() and not np.any(found.incomplete & ~guess.incomplete) else None


def _shared_totals(scan: Scan, guess: Profile, deviations: Sequence[Expr]) -> dict[Expr, Expr]:
    """The engine's cheaper sums, for the columns two by two."""
    # Copies of one column must be summed alike, for their correlation to be exactly 1.
    has_copies = len(np.unique(np.abs(guess.mean))) < len(deviations)
    if has_copies or guess.incomplete.any() or scan.f is not None or scan.w is not None:
        return {}
    pairs = zip(deviations[::2], deviations[1::2], strict=False)
    return {plain: own for pair in pairs for plain, own in scan.engine.shared_totals(*pair).items()}


def _is_ordinary(found: Profile) -> bool:
    return bool(np.isfinite(found.mean).all() and np.all(unit_for(found.minimum, found.maximum) == 1))
