"""The base class of estimates, and the skewness-corrected t interval for a mean of independent replications.

An `Estimate` has a value, a confidence interval, and a test of a proposed true value. Each subclass is one
method of finding the interval and the test. This file has the methods for a mean. They also serve a ratio of
two means, after the delta method has made the ratio linear. A run is one replication.

References
----------
Wilson, E. B. and Hilferty, M. M. (1931). The distribution of chi-square. Proceedings of the National Academy
of Sciences 17, 684-688.

Asmussen, S. and Glynn, P. W. (2007). Stochastic Simulation: Algorithms and Analysis. Springer.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from standbysim.model.distributions import Array
from standbysim.model.rows import Row

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)
POSITIVE: Bounds = (0.0, math.inf)
MIN_EVENTS = 10
"""An event that was seen fewer times is too rare for a normal approximation. This is a rule of thumb."""
ROUNDING = 1e-9
"""Two values count as equal if their relative difference is smaller. This is far above the rounding error of
a long sum, and far below the statistical error of a simulation."""


@dataclass(kw_only=True)
class Estimate:
    """An estimate of one number. An instance of this base class has no value, and its `note` says why."""

    value: float | None = None
    std_error: float | None = None
    runs: int = 0
    samples: Array = field(default_factory=lambda: np.empty(0), repr=False)
    """One pseudo-value for each run. Their mean is `value`, and their spread gives the standard error. For a
    mean, they are simply the values of the runs. To compare two variants of a model under common random
    numbers, their pseudo-values are subtracted run by run."""
    bounds: Bounds = UNBOUNDED
    """The range in which the true value must lie. The interval is clipped to this range."""
    scale: float = 0.0
    """A lower limit for `size_at`. A value that can cancel to 0, such as a profit, needs such a limit."""
    whole: float = math.inf
    """The largest possible value of a probability (1), or of the time spent in a state (the whole time)."""
    note: str | None = None
    """A note that says why the estimate is not reliable. Such an estimate cannot pass a validation, which is
    the comparison of estimates with exact values."""
    method: str = "plain"
    """The kind of simulation, as the output names it. "plain" is standard Monte Carlo."""
    approximation: str | None = None
    """A description of the quantity that was estimated, if it only approximates the quantity asked for."""

    @property
    def varied(self) -> bool:
        """Whether the standard error is anything but 0. It is 0 if all runs gave the same value."""
        return self.std_error != 0

    @property
    def is_certain(self) -> bool:
        """Whether the model's inputs, or the runs themselves, prove the value."""
        return False

    def size_at(self, value: float, gap: float | None = None) -> float:
        """Return the size by which an error in `value` is divided to give a relative error.

        The size is the distance from 0 or from `whole`, whichever is less, but it is at least `scale`.
        Give `gap` = `whole` - `value` if you know it more accurately than this subtraction would give it.
        """
        return max(min(abs(value), max(self.whole - value, 0.0) if gap is None else gap), self.scale)

    def resolution(self, confidence: float) -> float:
        """Return the smallest difference from the value that the estimate can detect."""
        return max(self.half_width(confidence), ROUNDING * abs(self.value or 0.0))

    def interval(self, confidence: float) -> tuple[float, float] | None:
        """Return the lower and the upper confidence limit, or None if the estimate has no interval."""
        if (limits := self._limits((1 - confidence) / 2)) is None:
            return None
        return self._clipped(limits[0]), self._clipped(limits[1])

    def _clipped(self, value: float) -> float:
        return float(min(max(value, self.bounds[0]), self.bounds[1]))

    def half_width(self, confidence: float) -> float:
        interval = self.interval(confidence)
        return math.inf if interval is None or math.isinf(interval[1]) else (interval[1] - interval[0]) / 2

    def p_value(self, true_value: float, gap: float | None = None) -> float | None:
        """Return the two-sided p-value of the hypothesis `true_value`, or None if it cannot be tested.

        `gap` is an accurate value of `whole` - `true_value`. Only `complements.Complement` uses it.
        """
        if self.value is not None and math.isclose(self.value, true_value, rel_tol=ROUNDING):
            return 1.0
        one_sided = self._one_sided_p(true_value)
        return None if one_sided is None else min(1.0, 2 * float(one_sided))

    def row(self, confidence: float) -> Row:
        """Return the entries that this estimate adds to its row in the table of a result."""
        low, high = self.interval(confidence) or (None, None)
        # Sampling error can make the estimate of a long-run variance negative, so the value is clipped too.
        value = self.value and self._clipped(self.value)
        row: Row = {"estimate": value, "std_error": self.std_error, "low": low, "high": high}
        row |= {"runs": self.runs, "method": self.method}
        if self.approximation:
            row["approximation"] = self.approximation
        if self.note:
            row["note"] = self.note
        return row

    def _limits(self, tail: float) -> tuple[float, float] | None:
        """Return the confidence limits, before clipping. Each limit is wrong with probability `tail`."""
        return None

    def _one_sided_p(self, true_value: float) -> float | None:
        """Return the smaller of the two one-sided p-values of the hypothesis `true_value`."""
        return None


@dataclass(kw_only=True)
class SkewCorrectedT(Estimate):
    """A mean with Student's t interval, corrected for skewness.

    For a Poisson count k, good confidence limits are the quantiles of a gamma distribution of shape k + 1/2.
    This class treats the mean like a Poisson count with the same skewness g, and finds those quantiles by the
    cube-root approximation of Wilson and Hilferty. With a quantile q of Student's t, a limit is

        value + std_error * (g / 2 + s * ((1 + b * (q - b))^3 - 1) / (3 * b)),

    where s = sqrt(1 + g^2 / 2) and b = g / (3 * s). As g tends to 0, this becomes the ordinary t interval.
    The correction agrees with the Edgeworth expansion of a studentised mean to second order, and it stays
    accurate when only a few runs saw an event.
    """

    value: float
    std_error: float
    skew: float
    """The skewness g of the estimate: the skewness of the sample divided by sqrt(runs)."""
    freedom: float
    """The degrees of freedom of Student's t."""
    skew_is_uncertain: bool = False
    """Whether the skewness may be due to chance. The interval then also covers the ordinary t interval."""

    def _limits(self, tail: float) -> tuple[float, float]:
        if self.skew_is_uncertain:
            lows, highs = zip(*(case._limits(tail) for case in self._with_and_without_skew()), strict=True)
            return min(lows), max(highs)
        quantile = -special.stdtrit(self.freedom, tail)
        shift, spread, bend = self._coefficients()
        ends = np.array([-quantile, quantile]) - bend
        low, high = shift + spread * ends * (1 + bend * ends + (bend * ends) ** 2 / 3)
        return self.value + self.std_error * low, self.value + self.std_error * high

    def _one_sided_p(self, true_value: float) -> float | None:
        """Solve the formula of the limits for q, and return the tail probability of q."""
        if math.isinf(true_value):
            return None
        if self.skew_is_uncertain:
            return max(case._one_sided_p(true_value) or 0.0 for case in self._with_and_without_skew())
        shift, spread, bend = self._coefficients()
        error = ((true_value - self.value) / self.std_error - shift) / spread
        root = float(np.cbrt(1 + 3 * bend * error))
        return special.stdtr(self.freedom, -abs(3 * error / (root**2 + root + 1) + bend))

    def _with_and_without_skew(self) -> list["SkewCorrectedT"]:
        return [replace(self, skew_is_uncertain=False, skew=skew) for skew in (self.skew, 0.0)]

    def _coefficients(self) -> tuple[float, float, float]:
        """Return g / 2, s and b of the formula in the docstring of the class."""
        spread = math.sqrt(1 + self.skew**2 / 2)
        return self.skew / 2, spread, self.skew / (3 * spread)


@dataclass(kw_only=True)
class ZeroVariance(Estimate):
    """A mean for which all runs gave the same value, although a rare run might give another.

    If a run differs with probability p, then n runs are all equal with a probability of about exp(-n p).
    Setting this equal to `tail`, the probability that a limit is wrong, gives the upper confidence limit
    -log(tail) / n for p. The mean can be wrong by `step` times that.
    """

    value: float
    step: float
    """The amount by which a rare run may differ from `value`. It is 0 if no run can differ."""

    @property
    def is_certain(self) -> bool:
        return self.step == 0

    def _limits(self, tail: float) -> tuple[float, float]:
        half_width = -self.step * math.log(tail) / self.runs
        return self.value - half_width, self.value + half_width

    def _one_sided_p(self, true_value: float) -> float | None:
        if math.isinf(true_value):
            return None
        return math.exp(-self.runs * abs(true_value - self.value) / self.step) if self.step else 0.0


def differs_from_zero(samples: Array, size: float = 0.0, level: float = 1e-5) -> bool:
    """Return whether a two-sided t test at `level` rejects a mean of 0 for these independent samples.

    A mean that is only a rounding error in numbers of the magnitude `size` counts as 0. The default level is
    small because one simulation makes many such tests, and each false alarm puts a note on a good estimate.
    """
    mean, error = abs(samples.mean()), samples.std(ddof=1) / math.sqrt(len(samples))
    return bool(mean > ROUNDING * abs(size) and mean > -special.stdtrit(len(samples) - 1, level / 2) * error)


def mean_estimate(samples: Array, *, bounds: Bounds = UNBOUNDED, step: float | None = None) -> Estimate:
    """Estimate the mean of independent samples, one from each run.

    `step` is the amount by which a rare sample may differ from the others, such as 1 for a count. If all
    samples are equal and no step is given, the size of the mean is taken as the step.

    Student's t has runs - 1 degrees of freedom, or fewer in two cases where the sample variance is uncertain.

    - The tails are heavy. It then has at most 2 * runs / (kurtosis - 1 - skewness^2) degrees of freedom. The
      term in the skewness removes the part of the uncertainty that the skewness correction already covers.
    - Only a few samples differ from the median, so they say little about how large the next one may be. The
      degrees of freedom are then at most their number, unless each differs by exactly `step`.

    The skewness counts as uncertain if it is within 4 standard errors of 0. For a normal sample, that
    standard error is sqrt(6 / runs).
    """
    runs, value = len(samples), float(samples.mean())
    shared: dict[str, Any] = {"value": value, "runs": runs, "samples": samples, "bounds": bounds}
    if np.ptp(samples) <= 1e-2 * ROUNDING * abs(value):
        return ZeroVariance(std_error=0.0, step=abs(value) if step is None else step, **shared)
    deviation = float(samples.std())
    standardised = (samples - value) / deviation
    squares = standardised * standardised
    # A dot product would be faster, but BLAS splits it among its threads, which changes the last bits.
    skewness, kurtosis = float((squares * standardised).mean()), float((squares * squares).mean())
    freedom = min(runs - 1, 2 * runs / max(kurtosis - 1 - skewness**2, 1e-9))
    median = float(np.median(samples))
    distances = np.abs(samples - median)
    unusual = distances[distances > 1e-2 * ROUNDING * abs(median)]
    if len(unusual) and not (step and np.allclose(unusual, step, rtol=1e-6, atol=0)):
        freedom = min(freedom, len(unusual))
    error = deviation / math.sqrt(runs - 1)
    skew, by_chance = skewness / math.sqrt(runs), abs(skewness) < 4 * math.sqrt(6 / runs)
    return SkewCorrectedT(std_error=error, skew=skew, freedom=freedom, skew_is_uncertain=by_chance, **shared)


def ratio_samples(numerators: Array, denominators: Array) -> Array:
    """Return the pseudo-values r + (X - r Y) / mean(Y) of r = sum(X) / sum(Y), from the delta method."""
    ratio = numerators.sum() / denominators.sum()
    return ratio + (numerators - ratio * denominators) / denominators.mean()


def ratio_estimate(numerators: Array, denominators: Array, step: float | None = None) -> Estimate:
    """Estimate E[X] / E[Y] by the ratio estimator r = sum(X) / sum(Y), with the delta method for its error.

    Each run gives a numerator X >= 0 and a denominator Y, which is a count of events. `step` is as in
    `mean_estimate`, for X.
    """
    if not denominators.any():
        return Estimate(runs=len(numerators), bounds=POSITIVE, note="the event was never seen")
    samples = ratio_samples(numerators, denominators)
    estimate = mean_estimate(samples, bounds=POSITIVE, step=step and step / denominators.mean())
    if denominators.sum() < MIN_EVENTS:
        estimate.note = f"the event was seen fewer than {MIN_EVENTS} times"
    return estimate
