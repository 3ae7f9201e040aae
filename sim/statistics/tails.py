"""Approximate the errors that a long-tailed duration causes in an estimate, from its survival function.

A sample cannot show the part of a tail that it missed, so no test on the replications can find these errors.
They are computed from the model's inputs instead, by numerical integration of the survival function.

In the formulas, X is the duration divided by its mean, and (y)+ is max(y, 0). A draw is one simulated value
of the duration. L is the longest of n draws, which is approximated by the time at which P(X > L) = 1 / n.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from standbysim.model.base import Model
from standbysim.model.distributions import Array, Distribution, General, PhaseType
from standbysim.sim.tuning import MAX_TAIL_ERROR, MIN_WARM_UP_FACTOR

_GRID = np.exp(np.linspace(-15, 75, 1801))
"""The points of the integration, in units of the mean. They are 5% apart, which is accurate enough for an
error estimate. They reach very far, because the higher moments of a long tail come from very long times."""
_WIDTHS = np.gradient(_GRID)
_LONG_TAIL_EXCESS = 1e-7
"""A tail is long if E(X - 20)+ is above this value. For an exponential duration, E(X - 20)+ is 2e-9."""


class Tail:
    """The tail of one duration. Each error is returned as a multiple of the estimate's standard error."""

    def __init__(self, mean: float, survival: Array) -> None:
        """Take P(X > t) at each point t of the grid, and tabulate four functions of t.

        They are E(X - t)+, E((X - t)+)^2 / 2, E min(X, t)^2 and E min(X, t)^4, in that order.
        """
        self.mean, self._survival = mean, survival
        self._excess = np.cumsum((survival * _WIDTHS)[::-1])[::-1]
        self._excess_square = np.cumsum((self._excess * _WIDTHS)[::-1])[::-1]
        self._square, self._fourth = (np.cumsum(k * _GRID ** (k - 1) * survival * _WIDTHS) for k in (2, 4))

    def missed_mean(self, draws: float) -> float:
        """Return the error from E(X - L)+, the part of the mean that lies beyond the longest draw."""
        longest = self._longest_draw(draws)
        return float(self._excess[longest] / math.sqrt(self._square[longest] / draws))

    def missed_moment(self, draws: float, of_variance: bool) -> float:
        """Return the error of the mean of independent draws or, with `of_variance`, of their variance."""
        return self.missed_variance(math.inf, math.inf, draws) if of_variance else self.missed_mean(draws)

    def bias_after(self, warm_up: float, horizon: float, draws: float) -> float:
        """Return the bias of an average over a time `horizon` that follows the warm-up.

        In the steady state, a duration in progress is older than t with probability E(X - t)+. A run that
        started with a new system a time t ago cannot contain such a duration. The bias is taken to be the
        mean of this probability over the horizon. Two upper bounds on that mean are known, and the smaller is
        used: the probability at the end of the warm-up, and its integral from there to infinity divided by
        the horizon.
        """
        mean_excess = self._at(self._excess_square, warm_up) * self.mean / horizon
        return min(self._at(self._excess, warm_up), mean_excess) / math.sqrt(self._square[-1] / draws)

    def bias_at(self, warm_up: float, runs: float) -> float:
        """Return the bias of the state at the end of the warm-up, which serves as a stationary start.

        The bias is E(X - warm_up)+, as in `bias_after`, and the standard error is taken to be 1 / sqrt(runs).
        """
        return self._at(self._excess, warm_up) * math.sqrt(runs)

    def missed_variance(self, batch_length: float, batches: float, draws: float) -> float:
        """Return the error of a long-run variance that is estimated from `batches` batches in all.

        It comes from the part of the second moment that lies beyond one batch, or beyond the longest draw.
        The square of the standard error has two terms: one from the fourth moment of the draws, and one from
        the finite number of batches. The second is 6 * variance^2 / batches, as for normal counts in
        `batch_means`.
        """
        longest = self._longest_draw(draws)
        missed = max(self._at(self._excess_square, batch_length), self._excess_square[longest])
        std_error = math.sqrt(self._fourth[longest] / draws + 6 * self._square[longest] ** 2 / batches)
        return float(2 * missed / std_error)

    def is_long(self) -> bool:
        return self._at(self._excess, 20 * self.mean) > _LONG_TAIL_EXCESS

    def _at(self, table: Array, time: float) -> float:
        """Interpolate a table at a time that is given in the model's own unit."""
        return float(np.interp(time / self.mean, _GRID, table))

    def _longest_draw(self, draws: float) -> int:
        """Return the index of L in the grid."""
        return int(np.argmax(np.append(self._survival[:-1], 0) < 1 / max(draws, 2)))


def heavy_tail_note(errors: Mapping[str, float]) -> str | None:
    """Return a note that names the first tail whose error is too large, or None. Errors are listed by key."""
    key = next((key for key, error in errors.items() if error > MAX_TAIL_ERROR), None)
    return key and (
        f"the tail of {key} is too heavy for so short a simulation, so the interval may miss the true value; "
        "give a larger --budget"
    )


def start_note(tails: Mapping[str, Tail], warm_up: float, runs: float) -> str | None:
    """Return a note if a tail biases a stationary start that is reached by this nominal warm-up."""
    shortest = MIN_WARM_UP_FACTOR * warm_up
    return heavy_tail_note({key: tail.bias_at(shortest, runs) for key, tail in tails.items()})


def long_tails(model: Model) -> dict[str, Tail]:
    """Return the tail of each long-tailed duration, by the duration's key in the model file."""
    return {key: tail for key, duration in model.durations() if (tail := long_tail(duration))}


@lru_cache(maxsize=256)
def long_tail(duration: Distribution) -> Tail | None:
    """Return the duration's tail, or None if it is not much longer than an exponential tail."""
    with np.errstate(over="ignore", under="ignore"):
        times = duration.mean * _GRID
        if isinstance(duration, General):
            survival = duration.survival(times)
        else:
            survival = _phase_type_survival(duration, times)
    tail = Tail(duration.mean, survival)
    return tail if tail.is_long() else None


def _phase_type_survival(duration: PhaseType, times: Array) -> Array:
    """Approximate the survival function of a phase-type duration by a sum of exponential functions.

    The time that remains from each phase is treated as exponential, with the mean `left`. Its weight is
    `spent` / `left`, where `spent` is the mean time in that phase, so the mean of the duration stays right.
    This is exact for a mixture of exponential distributions.
    """
    reachable = duration.mean_residual_time != 0
    spent, left = duration.time_in_phases[reachable], duration.mean_residual_time[reachable]
    return np.minimum((np.exp(-times[:, None] / left) * (spent / left)).sum(axis=1), 1.0)
