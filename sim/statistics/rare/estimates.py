"""From the scores of steered replications to an estimate, or to a doubt where their weights are bad."""

from dataclasses import dataclass, replace

import numpy as np

from standbysim.model.distributions import Array
from standbysim.sim.statistics.intervals import POSITIVE, Estimate, mean_estimate

STEERED = "steered"
NO_WAY = "steering found no way to it"
ENDLESS = "some rare histories never come back to the usual states, and no simulation reaches that long run"
_FEWEST_THAT_CARRY = 100
# The limit that neutron transport codes set on the relative variance of the variance.
_MOST_UNSURE_VARIANCE = 0.1
_CARRIED_BY_FEW = (
    "a few steered histories carry the estimate, so its interval may miss; give a larger --budget"
)


@dataclass(kw_only=True)
class Approximate(Estimate):
    """An estimate of something that lies within `slack` of what was asked for."""

    near: Estimate
    slack: float

    def p_value(self, true_value: float, gap: float | None = None) -> float | None:
        assert self.value is not None
        return self.near.p_value(min(max(self.value, true_value - self.slack), true_value + self.slack))

    def _limits(self, tail: float) -> tuple[float, float] | None:
        limits = self.near._limits(tail)
        return limits and (limits[0] - self.slack, limits[1] + self.slack)


def weighed_estimate(above: Array, below: Array | None) -> Estimate:
    """The mean of `above`, or its ratio to that of `below`. Each has a score for each replication."""
    sides = [above] if below is None else [above, below]
    if not all(side.any() for side in sides):
        return Estimate(runs=len(above), method=STEERED, doubt=NO_WAY)
    samples = above
    if below is not None:
        ratio = above.sum() / below.sum()
        samples = ratio + (above - ratio * below) / below.mean()
    doubt = _CARRIED_BY_FEW if any(map(_is_carried_by_few, sides)) else None
    return replace(mean_estimate(samples, bounds=POSITIVE), method=STEERED, doubt=doubt)


def approximate(near: Estimate, slack: float, why: str) -> Estimate:
    if near.value is None:
        return near
    shared = {name: getattr(near, name) for name in Estimate.__dataclass_fields__}
    shared["approximation"] = why
    return Approximate(**shared, near=near, slack=slack)


def _is_carried_by_few(scores: Array) -> bool:
    runs, shares = len(scores), scores / scores.sum()
    if 1 / (shares @ shares) < min(_FEWEST_THAT_CARRY, runs / 3):
        return True
    squares = (shares - 1 / runs) ** 2
    # Scores that hardly vary leave no doubt, however unsure their spread is.
    if squares.sum() < 1e-6:
        return False
    return bool(np.sum((squares / squares.sum()) ** 2) > max(_MOST_UNSURE_VARIANCE, 8 / runs))
