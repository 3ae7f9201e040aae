"""Turn the scores of a rare-event simulation into an estimate, and check the effective sample size.

Each replication gives one score, a total such as downtime, summed over its weighted histories. These are
copies of one simulated history that are forced towards the rare event; the weight of a copy corrects for the
forcing. The scores are independent, so their mean has an ordinary confidence interval. That interval is
unreliable if a few large scores dominate the sum. Two checks detect this, and the estimate then gets a note:

- The effective sample size, (sum of x)^2 / (sum of x^2) for scores x, must be large enough.
- The relative variance of the sample variance, about (sum of d^4) / (sum of d^2)^2 for deviations d from the
  mean, must be small enough.

References
----------
Kong, A. (1992). A note on importance sampling using standardized weights. Technical Report 348, Department of
    Statistics, University of Chicago.
"""

from dataclasses import dataclass, replace

import numpy as np

from standbysim.model.distributions import Array
from standbysim.sim.statistics.intervals import (
    POSITIVE,
    Estimate,
    SkewCorrectedT,
    mean_estimate,
    ratio_samples,
)

RARE_METHOD = "steered"
"""The value of `method` in a result that comes from rare-event simulation."""
EVENT_NOT_REACHED = "rare-event simulation never reached the event"
"""The note for a measure whose event occurred in no history."""
INCOMPLETE = (
    "the pilot runs may have missed one of the ways in which the event can happen; give a larger --budget"
)
"""The note if the pilot did not finish, or if the runs found far less than it expected."""
NO_RETURN = (
    "after some rare events the system never returns to its usual states, so no simulation is long enough "
    "to reach the steady state"
)
"""The note for a model in which a rare path leads to states from which the usual ones are never reached.

In the steady state (the "long run" of the note), the system has taken that path and never returns. An
ordinary history would need far too long to take it, so no simulated warm-up reaches the steady state.
"""
MIN_EFFECTIVE_SAMPLE_SIZE = 100
"""The smallest effective sample size that gets no note.

Weighted scores are very skewed, so with a much smaller size the interval would often miss the true value. The
size cannot exceed the number of runs, so below 300 runs a third of that number is enough.
"""
MAX_VARIANCE_OF_VARIANCE = 0.1
"""The largest relative variance of the variance that gets no note. Neutron transport codes use this limit."""
_FEW_DOMINATE = (
    "a few paths of the rare-event simulation have most of the weight, so the interval may miss the true "
    "value; give a larger --budget"
)


@dataclass(kw_only=True)
class Approximate(Estimate):
    """An estimate of a quantity that differs by at most `slack` from the quantity that was asked for.

    `near` is the estimate of the nearby quantity. Its interval is widened by `slack` on each side.
    """

    near: Estimate
    slack: float

    def p_value(self, true_value: float, gap: float | None = None) -> float | None:
        """Return the largest p-value of `near` over all values within `slack` of `true_value`.

        That is the p-value of the one closest to the estimate. `gap` belongs to the signature of
        `Estimate.p_value`, and is not needed here.
        """
        assert self.value is not None
        return self.near.p_value(min(max(self.value, true_value - self.slack), true_value + self.slack))

    def _limits(self, tail: float) -> tuple[float, float] | None:
        limits = self.near._limits(tail)
        return limits and (limits[0] - self.slack, limits[1] + self.slack)


def weighted_estimate(numerator: Array, denominator: Array | None) -> Estimate:
    """Estimate the mean of the numerator, or the ratio of its mean to the mean of the denominator.

    Each array has one score for each replication. The interval of a ratio comes from the delta method.
    """
    sides = [numerator] if denominator is None else [numerator, denominator]
    if not all(side.any() for side in sides):
        return Estimate(runs=len(numerator), method=RARE_METHOD, note=EVENT_NOT_REACHED)
    samples = numerator if denominator is None else ratio_samples(numerator, denominator)
    return _mean_of(samples, _FEW_DOMINATE if any(map(_is_dominated_by_few, sides)) else None)


def mean_time_from_new(time: Array, events: Array, warm_ups: Array, early_times: Array) -> Estimate:
    """Estimate the mean time T from the start of a run to an event, by the delta method.

    With the warm-up W, E[T] = E[min(T, W)] + P(T > W) E[T - W | T > W]. The last factor is the ratio of the
    scored `time` to the scored first `events`, in the runs whose event did not come during the warm-up.
    In those runs, `early_times` is NaN. In the others, it is T.
    """
    waited, is_late = np.fmin(early_times, warm_ups), np.isnan(early_times)
    if not is_late.any():
        return _mean_of(waited, None)
    rest, share = weighted_estimate(time * is_late, events * is_late), is_late.mean()
    if rest.value is None:
        return rest
    return _mean_of(waited + share * rest.samples + rest.value * (is_late - share), rest.note)


def _mean_of(samples: Array, note: str | None) -> Estimate:
    """Estimate the mean of one value from each run.

    Values that hardly vary do not prove that every run would be like them. So the standard error is at least
    value / runs, the change that one run with twice the usual value would make.
    """
    estimate, runs, value = mean_estimate(samples, bounds=POSITIVE), len(samples), float(samples.mean())
    if (estimate.std_error or 0.0) < (error := abs(value) / runs):
        estimate = SkewCorrectedT(value=value, std_error=error, skew=0.0, freedom=runs - 1, bounds=POSITIVE)
    return replace(estimate, runs=runs, samples=samples, method=RARE_METHOD, note=note)


def approximate(near: Estimate, slack: float, reason: str) -> Estimate:
    """Return the estimate with its interval widened by `slack`, and with `reason` as the explanation.

    A 95% interval reaches about 2 standard errors to each side, so the standard error grows by `slack` / 2.
    """
    shared = {name: getattr(near, name) for name in Estimate.__dataclass_fields__}
    shared |= {"approximation": reason, "std_error": shared["std_error"] + slack / 2}
    return Approximate(**shared, near=near, slack=slack)


def _is_dominated_by_few(scores: Array) -> bool:
    """Return whether the scores fail either of the two checks that the module's docstring describes.

    The sum of `squares` is about the squared relative standard error of the mean. Below 1e-6 that error is
    under 0.1%, so the mean is precise even if the variance is uncertain. Below 1 / runs^2, the error is less
    than the minimum that `_mean_of` reports in any case.

    The variance of the variance is about kurtosis / runs, so with few runs even normal scores (kurtosis 3)
    would exceed the limit. A kurtosis up to 8 is therefore always accepted.
    """
    runs, shares = len(scores), scores / scores.sum()
    if 1 / (shares * shares).sum() < min(MIN_EFFECTIVE_SAMPLE_SIZE, runs / 3):
        return True
    squares = (shares - 1 / runs) ** 2
    if squares.sum() < max(1e-6, 1 / runs**2):
        return False
    return bool(np.sum((squares / squares.sum()) ** 2) > max(MAX_VARIANCE_OF_VARIANCE, 8 / runs))
