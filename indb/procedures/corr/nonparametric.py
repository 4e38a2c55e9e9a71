"""The measures that need each pair's joint distribution: ranks, and correlations of hidden variables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import chain, islice

import numpy as np

from indb.arrays import Floats
from indb.columns import Column
from indb.expressions import Expr
from indb.overlap import overlapped
from indb.planner.cross_products import cross_products, cross_products_of
from indb.planner.order.variables import order_summaries
from indb.planner.order.variables import variables as ordered_variables
from indb.planner.pairs import Block, Pair, counted_blocks, streamed_block
from indb.planner.ranks import rank_products
from indb.planner.runner import changed_between_scans
from indb.planner.scan import Scan
from indb.procedures.corr.variables import Measure, Variables
from indb.stats.correlation import ranks
from indb.stats.correlation.joint import Joint, Ranked
from indb.stats.correlation.partial import partial_out
from indb.stats.correlation.pearson import correlation_of, correlation_p_value
from indb.stats.univariate.quantiles import Percentiles, percentiles
from indb.summaries.cross_products import CrossProducts, diagonal
from indb.summaries.order import OrderRequest
from indb.summaries.values import Values

JointOf = Callable[[int, int], Joint]
PairVisitor = Callable[[Pair, JointOf], None]
"""Takes a pair, and a way to get its joint distribution with either variable first."""


class RankMeasures:
    """Gathers Spearman's, Kendall's and Hoeffding's measures one pair at a time."""

    def __init__(self, names: Sequence[str], sums: CrossProducts) -> None:
        self._sums = sums
        self.estimates = {name: np.full(sums.count.shape, np.nan) for name in names}
        self._p_values = {name: np.full(sums.count.shape, np.nan) for name in names}
        varies = np.where(sums.minimum < sums.maximum, 1.0, np.nan)
        for name in set(names) - {"hoeffding"}:
            np.einsum("gii->gi", self.estimates[name])[:] = varies

    def __call__(self, pair: Pair, joint_of: JointOf) -> None:
        i, j = pair
        for name in self.estimates:
            if name == "hoeffding":
                found = ranks.hoeffding(joint_of(i, j))
            elif i == j:
                continue
            elif name == "kendall":
                found = ranks.kendall(joint_of(i, j))
            else:
                found = ranks.spearman(joint_of(i, j)), np.array(np.nan)
            for matrix, figure in zip((self.estimates[name], self._p_values[name]), found, strict=True):
                matrix[:, i, j] = matrix[:, j, i] = figure

    def measure(self, name: str, controls: Sequence[int], singular: float) -> Measure:
        estimate, p_value, n = self.estimates[name], self._p_values[name], self._sums.count
        n_controls: Floats | float = 0.0
        if controls:
            # On complete rows, only a constant has no correlations; it controls for nothing.
            constant = np.isnan(diagonal(estimate))
            products = np.where(constant[:, :, None] | constant[:, None, :], 0.0, estimate)
            partialled = partial_out(products, controls, singular)
            estimate, n_controls = correlation_of(partialled.products), partialled.n_controls[:, None, None]
            p_value = np.full_like(p_value, np.nan)
        if name == "spearman":
            p_value = correlation_p_value(estimate, n - n_controls)
        return Measure(estimate, p_value, n, n_controls)


def sums_and_cells(
    scan: Scan, variables: Variables, values: Mapping[str, Expr]
) -> tuple[CrossProducts, Iterable[Block]]:
    """The cross-products, and the cells of the pairs with few values. Cells of every variable give both."""
    blocks = counted_blocks(scan, variables.columns, _wanted_pairs(variables))
    first = [] if scan.runner.saved else list(islice(blocks, 1))
    if first and len(first[0].variables) == len(variables.columns):
        sums = cross_products_of(first[0].rows, variables.wanted)
    else:
        sums = cross_products(scan, values, variables.wanted)
    return sums, chain(first, blocks)


def _wanted_pairs(variables: Variables) -> list[Pair]:
    # A variable's pair with itself comes last, so that it rides on a scan that is made anyway.
    pairs = np.argwhere(np.triu(variables.wanted)).tolist()
    return sorted(((i, j) for i, j in pairs), key=lambda pair: pair[0] == pair[1])


def visit_pairs(
    scan: Scan,
    variables: Variables,
    sums: CrossProducts,
    counted: Iterable[Block],
    measures: RankMeasures,
    others: Mapping[str, PairVisitor],
) -> Floats:
    """Give each wanted pair to the measures and the other visitors, and return the variables' medians."""
    medians = np.full(sums.minimum.shape, np.nan)
    visitors: list[PairVisitor] = [measures, *others.values()]
    waiting = _wanted_pairs(variables)
    for block in counted:
        _visit(block, sums, visitors, medians)
        waiting = [pair for pair in waiting if pair not in block.pairs]
    if not waiting:
        return medians
    needing_rows = [name for name in (*measures.estimates, *others) if name != "spearman"]
    can_fetch = scan.runner.strategy == "stream" or (
        scan.runner.strategy == "auto" and scan.size <= scan.runner.max_rows
    )
    if needing_rows or can_fetch:
        purpose = " and ".join(f"`{name}`" for name in needing_rows or ["spearman"])
        _visit(streamed_block(scan, variables.columns, waiting, purpose), sums, visitors, medians)
    else:
        _rank_in_database(scan, variables, sums, waiting, measures.estimates["spearman"], medians)
    return medians


def _visit(block: Block, sums: CrossProducts, visitors: Sequence[PairVisitor], medians: Floats) -> None:
    rows, n_groups = block.rows, len(sums.groups)
    if len(rows.groups) != n_groups:
        raise changed_between_scans()
    sorted_apart = overlapped(
        lambda column: Ranked.of(column, rows.group, n_groups, rows.frequency), rows.values, 2, 2
    )
    ranked = dict(zip(block.variables, sorted_apart, strict=True))
    for i, j in block.pairs:
        joint_of = cache(lambda x, y: Joint.of(ranked[x], ranked[y], rows.frequency, n_groups))
        if i == j:
            levels = _level_counts(ranked[i], n_groups)
            if np.any(levels.n != sums.count[:, i, i]):
                raise changed_between_scans()
            medians[:, i] = percentiles(levels, [50])[:, 0]
        for visitor in visitors:
            visitor((i, j), joint_of)


def _level_counts(ranked: Ranked, n_groups: int) -> Values:
    count = ranked.level_count.astype(np.int64)
    return Values(np.searchsorted(ranked.level_group, np.arange(n_groups + 1)), ranked.level_value, count)


def _rank_in_database(
    scan: Scan,
    variables: Variables,
    sums: CrossProducts,
    pairs: Sequence[Pair],
    spearman: Floats,
    medians: Floats,
) -> None:
    scan.runner.decide("Spearman's ranks are computed in the database, since the rows may not be fetched.")
    values = [scan.value(column) for column in variables.columns]
    count = diagonal(sums.count)
    # Variables that are present on the same rows are ranked in one query.
    alike = np.all((sums.count == count[:, :, None]) & (sums.count == count[:, None, :]), axis=0)
    family = alike.argmax(axis=0)
    queries: dict[frozenset[int], set[int]] = {}
    for i, j in pairs:
        if i != j:
            queries.setdefault(frozenset((family[i], family[j])), set()).update((i, j))
    for families, members in queries.items():
        chosen = np.array(sorted(members))
        spans = [(np.fmin.reduce(sums.minimum[:, v]), np.fmax.reduce(sums.maximum[:, v])) for v in chosen]
        groups, products = rank_products(scan, [values[v] for v in chosen], spans)
        first, second = np.nonzero(np.not_equal.outer(*[family[chosen] if len(families) > 1 else chosen] * 2))
        places = sums.groups.locate(groups)[:, None]
        spearman[places, chosen[first], chosen[second]] = correlation_of(products)[:, first, second]
    unknown = [variables.columns[i] for i, j in pairs if i == j]
    if unknown:
        medians[:, [variables.columns.index(column) for column in unknown]] = _medians_in_database(
            scan, unknown
        )


def _medians_in_database(scan: Scan, columns: Sequence[Column]) -> Floats:
    counts = {
        one: one.moments.count[:, 0].astype(np.int64) for one in ordered_variables(scan, scan.values(columns))
    }
    plans = {one: Percentiles.plan(n, [50]) for one, n in counts.items()}
    found = order_summaries({one: OrderRequest(counts[one], plan.ranks) for one, plan in plans.items()})
    return np.hstack(
        [plan.finish(summary.at_ranks) for plan, summary in zip(plans.values(), found, strict=True)]
    )
