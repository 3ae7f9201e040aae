"""The input and output of rare-event simulation (importance sampling with splitting).

`statistics/rare` gives the kernel a `RarePlan` and an `ImportanceMap`, and gets `Scores` back. The kernel
simulates branches, which are weighted copies of an ordinary history. A score is a sum over the branches of
weight * quantity. The state space is partitioned into cells, and a key is the hash that identifies a cell. An
instant is a time at which one or more clocks expire.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from standbysim.model.base import Model
from standbysim.model.distributions import Array
from standbysim.model.expressions import Expression
from standbysim.sim.record import Plan

Score = Literal["count", "first", "total", "last", "time"]
"""The quantities that can be scored.

They are an event's number of occurrences, its first occurrence (0 or 1), the integral of a state expression
over time, that expression's value at the horizon, and the elapsed time.
"""
Column = tuple[Score, Expression | None]
"""A column of the scores: the quantity, and the event or state expression to which it applies."""
TIME: Column = ("time", None)
COARSEST = 3
"""The highest level of `RarePlan.coarseness`."""
NEARLY_FIXED = 0.25
"""A duration is nearly fixed if its standard deviation is below this share of its length.

It can then be the deadline of a race. Against a wider one, a race is mostly decided by that duration's own
length, which its stages of age already follow.
"""
START_CELL = 0
"""The cell for the moment before the initial state is drawn. No state belongs to it."""


@dataclass(frozen=True, eq=False)
class RarePlan:
    """What a rare-event simulation must score, and how finely it partitions the state space."""

    model: Model
    plan: Plan
    """The expressions to score. Its only time is the horizon, and its `limit` bounds a replication's work."""
    is_mission: bool
    """Whether scoring stops at the horizon.

    If not, the steady state is estimated, and a branch that starts before the horizon runs to its end.
    """
    shortest: float
    """The approximate length of the shortest duration in the model."""
    time_bounds: tuple[float, ...] = ()
    """Bounds, rising from 0, that divide the time until the horizon into intervals.

    Two states whose remaining times are in different intervals are in different cells.
    """
    start_grid: float = 0.0
    """If above 0, the cells also record when clocks started, in intervals of this width.

    Suppose that several lives in a row must all end early, to fit before the horizon. A history in which the
    first life ended early then stays in a cell of its own for the whole of the second life. Without this, it
    would join the ordinary histories, and its lead would be lost.

    Only clocks that are not phase-type count. The start of the oldest is measured from the horizon. That of
    the youngest random one is measured from the deadline, which is the end of the longest duration that is
    fixed or nearly fixed.
    """
    start_bounds: tuple[float, ...] = ()
    """Further bounds between those intervals, in rising order."""
    coarseness: int = 0
    """The level of the partition, from 0 to `COARSEST`.

    Level 0 distinguishes all phases and all intervals of the clocks' ages, and `COARSEST` almost none (see
    `kernel/rare/stages.py`).
    """

    @property
    def columns(self) -> list[Column]:
        """The columns of the scores, in the order in which the kernel writes them."""
        groups: dict[Score, tuple[Expression, ...]] = {
            "count": self.plan.counted,
            "first": self.plan.awaited,
            "total": self.plan.followed,
            "last": self.plan.followed,
        }
        return [*((score, expression) for score, group in groups.items() for expression in group), TIME]


@dataclass(frozen=True, eq=False)
class ImportanceMap:
    """The importance function, as a table of the cells that a pilot run has found.

    It decides where the work is spent. It affects the variance of the scores, but not their mean.
    """

    cell_by_hash: NDArray[np.int64]
    """A hash table that gives the index of a key's cell, plus 1."""
    cell_key: NDArray[np.int64]
    is_common: NDArray[np.bool_]
    """For each cell, whether ordinary histories visit it often. Branches start and end in such cells."""
    importance: Array
    """For each cell, the number of copies that a branch of weight 1 should become, or -1 if unknown."""


@dataclass(frozen=True, eq=False)
class Scores:
    """The results of some replications of a rare-event simulation."""

    values: Array
    """The scores, indexed by [replication, column]."""
    warm_ups: Array
    """The length of each replication's warm-up."""
    early_times: Array
    """When each event of `Plan.awaited` first occurred in the warm-up, indexed by [replication, event].

    An entry is NaN if the event did not occur then. For a mission, all entries are NaN.
    """
    work: int
    """The approximate number of simulated instants."""
    complete: bool
    """Whether every branch came to its end. If not, the scores must not be used."""
