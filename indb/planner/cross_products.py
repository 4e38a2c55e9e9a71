"""The queries behind a `CrossProducts` summary."""

from collections.abc import Mapping, Sequence
from math import ceil

import numpy as np

from indb import expressions as sql
from indb import limits
from indb.arrays import Bools, Floats, Ints
from indb.errors import Error
from indb.expressions import Expr
from indb.planner.centring import Deviations, Profile, centred_sums, profile
from indb.planner.guessing import guessed_profile, sums_about_guess
from indb.planner.rows import BATCH_ROWS, merged, row_batches
from indb.planner.saved import saved_cross_products
from indb.planner.scan import Scan
from indb.summaries.centring import unit_for
from indb.summaries.cross_products import PAIR_FIELDS, CrossProducts, cancelled, mirrored
from indb.summaries.rows import Rows

_PURPOSE = "cross-products"

# Squares about a centre this many standard deviations from the mean lose two digits.
_REACH = 8.0

# From this many products a row, BLAS on a row stream beats an embedded database's sums.
_STREAM_FROM = 28


def cross_products(scan: Scan, values: Mapping[str, Expr], wanted: Bools | None = None) -> CrossProducts:
    """The cross-products of the named values in each BY group.

    They are pairwise; for listwise ones, narrow the scan with `complete`. `wanted` marks the only pairs
    needed, in a symmetric matrix.
    """
    size = len(values)
    wanted = np.ones((size, size), dtype=bool) if wanted is None else wanted | np.eye(size, dtype=bool)
    if saved := scan.runner.saved:
        return saved_cross_products(scan, saved, values, wanted)
    if not _streams(scan, int(np.triu(wanted).sum())):
        return _pushed_down(scan, values, wanted)
    batches = row_batches(scan, values, _PURPOSE, *_batch_rows(size, bool(scan.by)))
    return _only(wanted, merged((rows.cross_products(overwrite=True) for rows in batches), _merge))


def cross_products_of(rows: Rows, wanted: Bools) -> CrossProducts:
    """The same from rows, or cells, that are already here."""
    _check_size(len(rows.groups), len(rows.names))
    return _only(wanted, rows.cross_products())


def _only(wanted: Bools, found: CrossProducts) -> CrossProducts:
    # A summary is the same under every strategy, so the pairs that came free are dropped.
    pairs = (np.where(wanted, getattr(found, name), np.nan) for name in PAIR_FIELDS)
    return CrossProducts(found.groups, found.names, found.minimum, found.maximum, *pairs)


def _batch_rows(variables: int, grouped: bool) -> tuple[int, int]:
    """The rows of a batch, and the most where each may be a group with matrices of its own.

    A batch is small enough to stay in cache, and large enough to outweigh its overhead. DuckDB fills it
    fastest if it is a power of two.
    """
    most = int(np.clip((1 << 25) // variables**2, 2048, BATCH_ROWS)) if grouped else BATCH_ROWS
    rows = max(400_000 * (1 + grouped) // variables, min(1 << 14, (1 << 22) // variables))
    return 1 << int(np.log2(min(rows, most))), most


def _check_size(groups: int, variables: int) -> None:
    if groups * variables**2 > limits.MAX_CROSS_PRODUCTS:
        raise Error(
            f"{groups:,} BY groups of {variables} variables need more than the limit of "
            f"{limits.MAX_CROSS_PRODUCTS:,} cross-products. Use fewer of either."
        )


def _merge(parts: Sequence[CrossProducts]) -> CrossProducts:
    _check_size(max(len(part.groups) for part in parts), len(parts[0].names))
    return CrossProducts.merge(parts)


def _streams(scan: Scan, products: int) -> bool:
    runner = scan.runner
    if runner.strategy != "auto":
        return runner.strategy == "stream"
    if not scan.engine.embedded or products < _STREAM_FROM or scan.size_bound > runner.max_rows:
        return False
    runner.decide(
        f"The {products:,} cross-products come from a row stream, which is faster in an embedded database."
    )
    return True


def _pushed_down(scan: Scan, values: Mapping[str, Expr], wanted: Bools) -> CrossProducts:
    expressions = list(values.values())
    found, summary = _in_one_scan(scan, expressions, wanted, tuple(values))
    if found is None or summary is None:
        found = found or profile(scan, expressions, _PURPOSE)
        _check_size(len(found.groups), len(values))
        summary = _pair_sums(scan, expressions, found, wanted, tuple(values))
    incomplete = found.incomplete
    unsound = cancelled(summary.count, summary.weight, summary.sums, summary.squares).any(axis=0)
    first, second = np.nonzero(unsound & (incomplete | incomplete[:, None]))
    if len(first):
        scan.runner.decide(
            f"{len(first)} pairs are summed again about the means of the rows that they share."
        )
    step = max(1, min(100, scan.engine.max_select // 16))
    at_risk = int(np.sum(wanted & (incomplete | incomplete[:, None]) & ~np.eye(len(values), dtype=bool)))
    scan.runner.may_scan(
        (ceil(at_risk / step) - ceil(len(first) / step)) * (3 if scan.by else 2),
        "A pair is summed again if missing values leave its rows far from the columns' means, which is rare.",
    )
    for start in range(0, len(first), step):
        _resum(scan, expressions, summary, first[start : start + step], second[start : start + step])
    return summary


def _in_one_scan(
    scan: Scan, values: Sequence[Expr], wanted: Bools, names: tuple[str, ...]
) -> tuple[Profile | None, CrossProducts | None]:
    """As much as a scan about guessed centres can give."""
    if (guess := guessed_profile(scan, values)) is None:
        return None, None
    before = scan.runner.scans
    aggregates, index = _pair_aggregates(scan, guess, wanted)
    found, fetched = sums_about_guess(scan, values, guess, aggregates, _PURPOSE, _REACH)
    # With gaps, a pair takes up to seven aggregates, which may need more queries.
    most = ceil(7 * np.triu(wanted).sum() / (scan.engine.max_select - 1)) + scan.runner.scans - before
    scan.runner.may_scan(most, "The sums are taken again if the first rows prove unlike the rest.")
    if found is None or fetched is None:
        scan.runner.decide("The first rows are unlike the rest, so the sums are taken again.")
        return found, None
    scan.runner.decide("The first rows suggest the centres, and the one scan for the sums confirms them.")
    return found, _summary(found, names, wanted, guess.mean, fetched, index)


def _pair_sums(
    scan: Scan,
    values: Sequence[Expr],
    found: Profile,
    wanted: Bools,
    names: tuple[str, ...],
    paired: bool = False,
) -> CrossProducts:
    aggregates, index = _pair_aggregates(scan, found, wanted, paired)
    centre, fetched = centred_sums(scan, values, found, aggregates, _PURPOSE, _REACH, pairwise=not paired)
    return _summary(found, names, wanted, centre, fetched, index)


def _pair_aggregates(
    scan: Scan, found: Profile, wanted: Bools, paired: bool = False
) -> tuple[list[Expr], Ints]:
    """The aggregates, and for each field of each pair the one that it takes.

    With `paired`, the two values of each wanted pair are known to be missing together.
    """
    deviations = Deviations(found)
    masked = found.incomplete.tolist()
    slots: dict[tuple[object, ...], int] = {}
    aggregates: list[Expr] = []

    def slot(weighted: bool, factors: tuple[int, ...], masks: set[int]) -> int:
        masks = {index for index in masks.difference(factors) if masked[index]}
        key = (weighted and scan.w is not None, *sorted(factors), frozenset(masks))
        if key not in slots:
            slots[key] = len(aggregates)
            terms = [*(deviations[index] for index in factors), *map(deviations.present, sorted(masks))]
            aggregates.append(sql.total(scan.f, scan.w if weighted else None, *terms))
        return slots[key]

    # Slot -1 is a column of NaN, for the pairs not wanted.
    index = np.full((5, *wanted.shape), -1)
    for i, j in np.argwhere(wanted).tolist():
        both = {i} if paired else {i, j}
        needs = ((False, ()), (True, ()), (True, (i,)), (True, (i, i)), (True, (i, j)))
        index[:, i, j] = [slot(weighted, factors, both) for weighted, factors in needs]
    return aggregates, index


def _summary(
    found: Profile, names: tuple[str, ...], wanted: Bools, centre: Floats, fetched: Floats, index: Ints
) -> CrossProducts:
    fetched = np.pad(fetched, ((0, 0), (0, 1)), constant_values=np.nan)
    count, weight, sums, squares, products = (fetched[:, part] for part in index)

    flat = (found.constant[..., None] & wanted) | (count == 0)
    sums[flat] = squares[flat] = products[flat] = mirrored(products)[flat] = 0.0
    centres = np.where(wanted, np.where(found.constant, found.minimum, centre)[..., None], np.nan)
    return CrossProducts(
        found.groups, names, found.minimum, found.maximum, count, weight, centres, sums, squares, products
    )


def _resum(scan: Scan, values: Sequence[Expr], summary: CrossProducts, first: Ints, second: Ints) -> None:
    """Overwrite some pairs with sums about their own centres."""
    rows, columns = np.column_stack([first, second]).ravel(), np.column_stack([second, first]).ravel()
    shared = [
        sql.case((sql.is_present(values[j]), values[i])) for i, j in np.column_stack([rows, columns]).tolist()
    ]
    own = np.arange(len(shared))
    found = profile(scan, shared, _PURPOSE)
    exact = _pair_sums(scan, shared, found, own[:, None] == own ^ 1, (), paired=True)
    shrink = np.minimum(unit_for(found.minimum, found.maximum) / summary.unit[:, rows, 0], 1.0)
    factors = (1.0, 1.0, 1.0, shrink, shrink**2, shrink * shrink[:, own ^ 1])
    for name, factor in zip(PAIR_FIELDS, factors, strict=True):
        getattr(summary, name)[:, rows, columns] = getattr(exact, name)[:, own, own ^ 1] * factor
