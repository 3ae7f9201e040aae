"""Estimate a probability from independent trials, with Jeffreys' interval and the exact binomial test.

With k hits in n trials, Jeffreys' limits are quantiles of the distribution Beta(k + 1/2, n - k + 1/2).
If k is 0 or n, the Clopper-Pearson interval is used instead.

References
----------
Brown, L. D., Cai, T. T. and DasGupta, A. (2001). Interval estimation for a binomial proportion. Statistical
Science 16(2), 101-133.

Clopper, C. J. and Pearson, E. S. (1934). The use of confidence or fiducial limits illustrated in the case of
the binomial. Biometrika 26(4), 404-413.
"""

import math
from dataclasses import dataclass

from scipy import special

from standbysim.model.distributions import Array
from standbysim.sim.statistics.intervals import Bounds, Estimate, ratio_samples


@dataclass(kw_only=True)
class Proportion(Estimate):
    """A probability that is estimated by `hits` / `trials`."""

    hits: int
    trials: int
    bounds: Bounds = (0.0, 1.0)
    whole: float = 1.0

    def _limits(self, tail: float) -> tuple[float, float]:
        if self.hits in (0, self.trials):
            width = 1 - tail ** (1 / self.trials)
            return (0.0, width) if self.hits == 0 else (1 - width, 1.0)
        low, high = special.betaincinv(self.hits + 0.5, self.trials - self.hits + 0.5, [tail, 1 - tail])
        return low, high

    def _one_sided_p(self, true_value: float) -> float:
        probability = min(max(true_value, 0.0), 1.0)
        at_most = special.bdtr(self.hits, self.trials, probability)
        return min(at_most, special.bdtr(self.trials - self.hits, self.trials, 1 - probability))


def proportion_estimate(hit: Array, at_risk: Array | None = None) -> Estimate:
    """Estimate the probability of a hit. Both arrays hold a 0 or a 1 for each replication.

    With `at_risk`, the probability is conditional: only the replications that are at risk count as trials.
    The estimate is then a ratio of two means, and `samples` are its pseudo-values from the delta method.
    Without `at_risk`, they equal `hit`.
    """
    runs, hits = len(hit), int(hit.sum())
    trials = runs if at_risk is None else int(at_risk.sum())
    if trials == 0:
        return Estimate(runs=runs, note="the event had happened before this time in every run")
    share = hits / trials
    error = math.sqrt(share * (1 - share) / trials)
    samples = hit if at_risk is None else ratio_samples(hit, at_risk)
    return Proportion(value=share, std_error=error, runs=runs, samples=samples, hits=hits, trials=trials)
