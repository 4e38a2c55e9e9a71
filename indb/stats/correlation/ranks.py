"""Spearman's correlation, Kendall's tau-b and Hoeffding's D, with SAS's treatment of ties."""

import numpy as np

from indb.arrays import Floats, ratio
from indb.stats.correlation.bkr import bkr_upper
from indb.stats.correlation.dominance import inversions, lower_before
from indb.stats.correlation.joint import Joint, Margin, running_within
from indb.stats.inference import normal_two_sided


def spearman(joint: Joint) -> Floats:
    x, y = (margin.midrank - joint.per_level(margin, (joint.n + 1) / 2) for margin in (joint.x, joint.y))
    squares = joint.level_total(joint.x, joint.x.ties * x * x) * joint.level_total(
        joint.y, joint.y.ties * y * y
    )
    products = joint.total(joint.count * x[joint.x.code] * y[joint.y.code])
    return np.clip(ratio(products, np.sqrt(squares)), -1, 1)


def _lower_y_before(joint: Joint) -> Floats:
    """For each cell, the observations of its group with a lower y and an x that is not higher."""
    return lower_before(joint.y.code, joint.count) - (np.cumsum(joint.n) - joint.n)[joint.group]


def _same_y_before(joint: Joint) -> Floats:
    """For each cell, the observations with its y and a lower x."""
    order = np.argsort(joint.y.code, kind="stable")
    found = np.empty(len(order))
    found[order] = running_within(joint.count[order], joint.y.code[order])
    return found


def discordant_pairs(joint: Joint) -> Floats:
    if joint.n_groups == 1 and joint.n[0] <= 2 * len(joint.count):
        repeats = joint.n[0] > len(joint.count)
        codes = np.repeat(joint.y.code, joint.count.astype(np.int64)) if repeats else joint.y.code
        return np.array([float(inversions(codes))])
    earlier = running_within(joint.count, joint.group)
    return joint.total(joint.count * (earlier - _lower_y_before(joint) - _same_y_before(joint)))


def _untied(joint: Joint, margin: Margin) -> tuple[Floats, Floats]:
    """The ordered pairs and triples that are not all tied, as sums of positive terms that cannot cancel."""
    n = joint.per_level(margin, joint.n)
    pairs = margin.ties * (n - margin.ties)
    return joint.level_total(margin, pairs), joint.level_total(margin, pairs * (n + margin.ties - 3))


def kendall(joint: Joint) -> tuple[Floats, Floats]:
    """Tau-b and its p-value, which is always from the normal distribution."""
    n = joint.n
    (x_pairs, x_triples), (y_pairs, y_triples) = _untied(joint, joint.x), _untied(joint, joint.y)
    tied_on_y_alone = np.zeros(joint.n_groups)
    if joint.y.ties.max(initial=0) > 1:
        tied_on_y_alone = joint.total(joint.count * (joint.y.ties[joint.y.code] - joint.count))
    score = (x_pairs - tied_on_y_alone) / 2 - 2 * discordant_pairs(joint)
    variance = ratio(x_triples * y_triples, 9 * n * (n - 1) * (n - 2), 0.0)
    variance += ratio(x_pairs * y_pairs, 2 * n * (n - 1))
    tau = np.clip(ratio(2 * score, np.sqrt(x_pairs * y_pairs)), -1, 1)
    return tau, normal_two_sided(ratio(score, np.sqrt(variance)))


def hoeffding(joint: Joint) -> tuple[Floats, Floats]:
    """D, on the scale from -0.5 to 1, and its large-sample p-value. It takes five observations."""
    count, n = joint.count, np.where(joint.n >= 5, joint.n, np.nan)
    r, s = joint.x.midrank[joint.x.code], joint.y.midrank[joint.y.code]
    # The bivariate rank less 1: a point tied on one variable counts a half, and on both a quarter.
    q = (
        _lower_y_before(joint)
        + (_same_y_before(joint) - running_within(count, joint.x.code)) / 2
        + (count - 1) / 4
    )
    d1 = joint.total(count * q * (q - 1))
    d2 = joint.total(count * (r - 1) * (r - 2) * (s - 1) * (s - 2))
    d3 = joint.total(count * (r - 2) * (s - 2) * q)
    d = 30 * ((n - 2) * (n - 3) * d1 + d2 - 2 * (n - 2) * d3) / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4))
    d = np.where((joint.n_levels(joint.x) > 1) & (joint.n_levels(joint.y) > 1), d, np.nan)
    return d, bkr_upper(np.pi**4 * ((n - 1) * d / 60 + 1 / 72))
