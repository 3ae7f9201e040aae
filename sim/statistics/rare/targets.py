"""Express each measure as a sum of the scores of a rare-event simulation, or as a ratio of two sums.

A replication simulates copies of one history, each with a weight that corrects for forcing it towards the
rare event. A score is a weighted total over these copies, such as their downtime. For example, the
unavailability in the long run (the steady state) is the scored downtime divided by the scored time.
`sim/rare_plan.py` describes the columns of the scores.
"""

import math
from dataclasses import dataclass

from standbysim.model.base import Model
from standbysim.model.measures import DOWN, UP, Query
from standbysim.sim.rare_plan import TIME, Column, Score

Sum = tuple[tuple[Column, float], ...]
"""A linear combination of columns of the scores, as pairs (column, factor)."""


@dataclass(frozen=True)
class Target:
    """The formula of a measure: the mean of the numerator, over that of the denominator if there is one."""

    numerator: Sum
    denominator: Sum = ()

    @property
    def columns(self) -> list[Column]:
        """The columns that the formula uses."""
        return [column for column, _ in self.numerator + self.denominator]


def in_steady_state(target: Target) -> Target:
    """Return a long-run measure that depends on the same events and states as the target does."""
    lasting: dict[Score, Score] = {"first": "count", "last": "total"}
    columns = ((lasting.get(score, score), term) for score, term in target.columns)
    return Target(tuple((column, 1) for column in columns), ((TIME, 1),))


def target_of(query: Query, model: Model) -> Target | None:
    """Return the formula for the query, or None if rare-event simulation does not support the query."""
    measure, time = query.measure, query.time
    count: Column = ("count", measure.events[-1] if measure.events else None)
    first: Column = ("first", count[1])
    total: Column = ("total", measure.state)
    last: Column = ("last", measure.state)
    # Only indicators (0 or 1) are supported. Other variables may be negative, and are seldom rare.
    is_indicator = measure.state is not None and all(part.equals is not None for part in measure.state.parts)
    if math.isinf(time):
        match measure.kind:
            case "mean" | "average" if is_indicator:
                return Target(((total, 1),), ((TIME, 1),))
            case "rate":
                return Target(((count, 1),), ((TIME, 1),))
            case "mtbf":
                return Target(((TIME, 1),), ((count, 1),))
            case "mean_time_to":
                return Target(((TIME, 1),), ((first, 1),))
            case "mean_down_period" if model.is_up_or_down:
                return Target(((total, 1),), ((count, 1),))
            case "mean_up_period" if measure.state == UP and model.is_up_or_down:
                return Target(((TIME, 1), (("total", DOWN), -1)), ((count, 1),))
        return None
    match measure.kind:
        case "count" | "occurrence" if time > 0:
            return Target(((count if measure.kind == "count" else first, 1),))
        case "mean" if is_indicator and time > 0:
            return Target(((last, 1),))
        case "total" | "average" if is_indicator and time > 0:
            factor = 1 / (time + model.discrete) if measure.kind == "average" else 1
            # In discrete time the sum over the steps includes the state at the last time.
            return Target(((total, factor), (last, factor)) if model.discrete else ((total, factor),))
    return None
