"""What the exact engine returns for a list of queries, each of which is a measure at a time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from standbysim.errors import StandbysimError
from standbysim.model.base import Model
from standbysim.model.measure_words import measure_at_times
from standbysim.model.measures import Query

_MAX_TIMES_NAMED = 3
"""A measure that is declined at more times than this is named once, with their number."""


@dataclass
class Solution:
    """The values of the queries that were solved. A value is None where its measure is undefined.

    `errors` and `declined` are filled only for a model with general (not phase-type) durations.
    """

    values: dict[Query, float | None] = field(default_factory=dict)
    errors: dict[Query, float] = field(default_factory=dict)
    """An estimate of the absolute error of each value."""
    declined: dict[Query, StandbysimError] = field(default_factory=dict)
    """The queries that the solver could not answer, each with the reason. They are not in `values`."""
    states: int = 0

    def add(self, other: Solution) -> None:
        self.values |= other.values
        self.errors |= other.errors
        self.declined |= other.declined
        self.states = max(self.states, other.states)

    def reasons(self) -> list[str]:
        """Return, for each reason, a sentence without its full stop that names the declined queries."""
        times: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for query, error in self.declined.items():
            times[str(error)][query.measure.text].append(query.time)
        return [
            f"{'; '.join(map(_named, by_measure.items()))}: {reason}" for reason, by_measure in times.items()
        ]


def _named(item: tuple[str, list[float]]) -> str:
    measure, times = item
    if len(times) > _MAX_TIMES_NAMED:
        return f"{measure} at {len(times):,} different times"
    return measure if times == [math.inf] else measure_at_times(measure, times)


class MarkovEngine(NamedTuple):
    """The functions of the Markov solver: solve queries, and count the states up to a limit."""

    solve: Callable[[Model, Sequence[Query]], Solution]
    count_states: Callable[[Model, int], int]
