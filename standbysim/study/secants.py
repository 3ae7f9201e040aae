"""Bound an elasticity by the slopes of two secants, from estimates that share common random numbers.

The elasticity of a measure f is the slope of log f against log x, where x is the input. The measure is
estimated at x, and at one step on each side. If the curve is convex or concave between these points, its
slope at x lies between the slopes of the two secants from x. The interval reaches from the lower confidence
limit of the smaller slope to the upper limit of the larger. It thus includes the bias of the finite
difference, and it is also right if the curve has one corner or one jump within the step.

Replication i of all three estimates uses the same random numbers. The delta method gives each slope one
pseudo-value for each replication. These are independent, and give the confidence limits of that slope.

Two cases use f and x in place of their logarithms: a measure that reaches 0 or changes its sign, and an input
that can move to one side only. In the second case the other slope is extrapolated from two secants.

References
----------
Glasserman, P. and Yao, D. D. (1992). Some guidelines and guarantees for common random numbers. Management
Science, 38(6).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from standbysim.model.distributions import Array
from standbysim.model.rows import known
from standbysim.sim.statistics.intervals import Estimate, ZeroVariance, mean_estimate
from standbysim.sim.statistics.rare.estimates import Approximate
from standbysim.study.differences import pairable_samples

Factors = tuple[float, float]
"""The two numbers by which the input is multiplied. If both are on one side of 1, the nearer comes first."""

_CENTRAL = np.array([[0.5, 0.5], [1, 0], [0, 1]])
"""The weights of the two secants in the estimate, and in the two slopes that enclose the true one."""
_ONE_SIDED = np.array([[2, -1], [1, 0], [4, -3]])
"""The same for secants over one and two steps to one side. The estimate is exact for a parabola. The last
slope extrapolates three times as far, because a measure often bends most sharply at the end of a range."""


class Bracket(NamedTuple):
    """An estimated elasticity and its interval, from one size of step."""

    value: float
    low: float
    high: float
    bias: float
    """The part of the half-width that comes from the bend of the curve. A smaller step reduces it."""

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    @property
    def noise(self) -> float:
        """The rest of the half-width. More replications reduce it."""
        return self.half_width - self.bias

    def overlaps(self, other: "Bracket") -> bool:
        return self.low <= other.high and other.low <= self.high


def size_range(low: float, high: float) -> tuple[float, float]:
    """Return the least and the greatest absolute value in an interval."""
    return max(low, -high, 0.0), max(high, -low)


def factors_for(step: float) -> list[Factors]:
    """Return the choices of factors for a relative step, in order of preference."""
    return [(math.exp(-step), math.exp(step)), (1 + step, 1 + 2 * step), (1 - step, 1 - 2 * step)]


def is_central(factors: Factors) -> bool:
    return min(factors) < 1 < max(factors)


def bracket(
    estimates: Sequence[Estimate],
    factors: Factors,
    confidence: float,
    share: float,
    whole: float | None = None,
) -> Bracket:
    """Return the elasticity, from the `estimates` at the input itself and at the two `factors` times it.

    With `whole`, the estimates are those of a complement, and the result is for `whole` minus that.

    Where a curve turns from convex to concave, the two slopes may agree although both are wrong. So `share`
    of the elasticity is added to each side. That error is of the order of the squared step.
    """
    slopes, gradients = _secants(np.array([known(each.value) for each in estimates]), factors, whole)
    weights = _CENTRAL if is_central(factors) else _ONE_SIDED
    value, *enclosing = map(float, weights @ slopes)
    errors = [_errors(estimates, gradient, confidence) for gradient in weights[1:] @ gradients]
    ends = [slope + error for slope, pair in zip(enclosing, errors, strict=True) for error in pair]
    allowance = share * abs(value)
    bias = abs(enclosing[0] - enclosing[1]) / 2 + allowance
    return Bracket(value, float(min(ends)) - allowance, float(max(ends)) + allowance, bias)


def _secants(values: Array, factors: Factors, whole: float | None) -> tuple[Array, Array]:
    """Return the slope of each secant, and its gradient with respect to the three `values`."""
    centre, ratios = values[0], values[1:] / values[0]
    if is_central(factors) and (ratios > 0).all():
        slopes, by_ratio = np.log(ratios) / np.log(factors), 1 / (ratios * np.log(factors))
    else:
        by_ratio = 1 / (np.array(factors) - 1)
        slopes = (ratios - 1) * by_ratio
    gradients = np.column_stack([-ratios * by_ratio, np.diag(by_ratio)]) / centre
    if whole is None:
        return slopes, gradients
    gradients[:, 0] += slopes * whole / (whole - centre) / centre
    return slopes * centre / (centre - whole), gradients * centre / (centre - whole)


def _errors(estimates: Sequence[Estimate], gradient: Array, confidence: float) -> tuple[float, float]:
    """Return what must be added to a slope to give its lower and its upper confidence limit.

    With common random numbers, few replications may differ, or none. A kind of difference that no replication
    showed can still have the probability -log(tail) / runs (see `intervals.ZeroVariance`). `unseen` allows
    for it. `unpaired` adds the errors that pairing does not cancel.
    """
    deviations, unseen, unpaired = np.zeros(max(2, *(len(each.samples) for each in estimates))), 0.0, 0.0
    for estimate, weight in zip(estimates, gradient, strict=True):
        if not weight:
            continue
        if len(samples := pairable_samples(estimate)) == len(deviations):
            deviations += weight * (samples - samples.mean())
            # If the runs of a changed model were all equal, those of the unchanged one show how runs differ.
            effect = _effect_of_one_run(estimate if estimate.varied else estimates[0])
            unseen = max(unseen, -math.log((1 - confidence) / 2) * abs(weight) * effect)
            unpaired += abs(weight) * estimate.slack if isinstance(estimate, Approximate) else 0.0
        else:
            low, high = estimate.interval(confidence) or (-math.inf, math.inf)
            unpaired += abs(weight) * max(high - known(estimate.value), known(estimate.value) - low)
    low, high = mean_estimate(deviations, step=0.0).interval(confidence) or (0.0, 0.0)
    return -math.hypot(low, unseen) - unpaired, math.hypot(high, unseen) + unpaired


def _effect_of_one_run(estimate: Estimate) -> float:
    """Return the change in the estimate if one replication had gone another way.

    With the central moments m2 and m4 of the replications, those that make up the variance deviate by about
    sqrt(m4 / m2). That is about 1 for a rare indicator. The standard error may also exceed that of the
    sample, to allow for a costly event that was never seen. The larger of the two effects is taken.
    """
    if isinstance(estimate, Approximate):
        return _effect_of_one_run(estimate.near)  # `_errors` adds the slack itself.
    if isinstance(estimate, ZeroVariance):
        return estimate.step / estimate.runs
    if not (spread := float(estimate.samples.std())):
        return estimate.half_width(0.68)  # This level gives the width of one standard error.
    kurtosis = float((((estimate.samples - estimate.samples.mean()) / spread) ** 4).mean())
    beyond_sample = (estimate.std_error or 0.0) - spread / math.sqrt(len(estimate.samples) - 1)
    return max(spread * math.sqrt(kurtosis) / estimate.runs, beyond_sample)
