"""One rare-event experiment: a pilot run, and then as many replications as the stopping rule asks for.

An experiment estimates the steady state, one mean time to an event, or the measures at one finite time (a
mission). The pilot estimates the importance function (see `pilot.py`). The kernel then simulates the
replications by importance sampling with splitting, and `estimates.py` turns their scores (weighted totals,
such as downtime) into intervals. Work is measured in simulated instants, the times at which clocks expire.

The state space is partitioned into cells. For a mission, the time that remains may be divided into intervals,
called stages, which belong to different cells.

A mean time to an event is an approximation. After the warm-up, the time that remains until a rare event is
nearly exponential. So its mean is about 1 / rate: the simulated time divided by the weighted number of first
occurrences. The error is at most about the time that the system needs to settle, so the interval is widened
by the warm-up time on each side.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from standbysim.model.base import Model
from standbysim.model.distributions import Array
from standbysim.model.measures import Query, Start
from standbysim.sim.effort import Effort
from standbysim.sim.kernel.rare_runs import run_rare
from standbysim.sim.rare_plan import ImportanceMap, RarePlan, Scores
from standbysim.sim.record import Plan, Streams
from standbysim.sim.statistics.experiments import streams_and_warm_ups
from standbysim.sim.statistics.intervals import Estimate
from standbysim.sim.statistics.kinds import kind_of
from standbysim.sim.statistics.rare.estimates import (
    INCOMPLETE,
    RARE_METHOD,
    approximate,
    mean_time_from_new,
    weighted_estimate,
)
from standbysim.sim.statistics.rare.pilot import Pilot, run_pilot
from standbysim.sim.statistics.rare.targets import Sum, Target
from standbysim.sim.statistics.tails import Tail, start_note
from standbysim.sim.streams import RARE_PILOT, RARE_RUN
from standbysim.sim.tuning import MIN_WARM_UP_FACTOR, RARE_WEIGHT
from standbysim.sim.workers import Workers

_WORK_PER_CHUNK = 3e5
"""The work in one task for a worker.

Much smaller tasks would spend their time on setting up. Much larger ones would leave workers idle.
"""
_TIME_BOUND_RATIO = 3.0
"""The ratio between consecutive bounds of the stages of a mission's remaining time.

A smaller ratio gives more cells to explore. With a much larger one, few histories would stay close to failure
through a whole stage.
"""
_MAX_SHORTFALL = 30.0
"""An estimate gets a note if the pilot expected over this many times the score that the runs found.

The simulated copies of a history are divided among the paths to the event in proportion to the score that the
pilot expects from each. If it overrates one path this much, the other paths get too few copies.
"""
_TOO_LONG = "a path of the rare-event simulation took too long to end; give a larger --budget"
_FROM_A_RATE = (
    "estimated from the rate of first failures, with an interval that is widened by the relaxation time of "
    "the system"
)


def _run_chunk(plan: RarePlan, importance: ImportanceMap, warm_up: float, seed: int, runs: range) -> Scores:
    """Simulate the replications with the indices `runs`."""
    streams, warm_ups = streams_and_warm_ups(plan.model, warm_up, seed, RARE_RUN, runs.start, len(runs))
    return run_rare(plan, importance, streams, warm_ups)


class RareExperiment:
    """An experiment for queries that share one time. `targets` has each query's formula in terms of scores.

    `tails` are the long tails of the durations, which may bias the start. `failure` is the reason why no
    replication can help, or is empty.
    """

    weight: float = RARE_WEIGHT

    def __init__(
        self,
        model: Model,
        targets: Mapping[Query, Target],
        start: Start,
        effort: Effort,
        warm_up: float,
        horizon: float,
        tails: Mapping[str, Tail],
    ) -> None:
        self._start, self._tails = start, tails
        self.targets, self._effort, self._warm_up = targets, effort, warm_up
        self._wanted = [*dict.fromkeys(column for target in targets.values() for column in target.columns)]
        self._rare_plan = self._make_plan(model, horizon)
        self.pilot: Pilot | None = None
        self._pilot_runs, self.failure = 0, ""
        self.restart(effort.seed)

    def prepare(self, allowance: float) -> int:
        """Run the pilot with about `allowance` instants at most, and return its work."""
        pilot = self.pilot = run_pilot(self._rare_plan, self._wanted, self._pilot_starts, allowance)
        self.failure = pilot.failure if pilot else _TOO_LONG
        return pilot.work if pilot else int(allowance)

    def restart(self, seed: int) -> None:
        """Discard the replications so far, but keep the pilot. The next replications use this seed."""
        self._seed, self._scores, self.runs = seed, list[Scores](), 0

    @property
    def cost_per_run(self) -> float:
        """The mean work of a replication so far."""
        return max(sum(chunk.work for chunk in self._scores) / max(self.runs, 1), 1.0)

    @property
    def should_give_up(self) -> bool:
        return bool(self.failure)

    def estimates(self) -> dict[Query, Estimate]:
        """Return an estimate for each query, with a note if it cannot be trusted."""
        return {query: self._checked(query, each) for query, each in self.sampling_estimates().items()}

    def sampling_estimates(self) -> dict[Query, Estimate]:
        """Return the estimates with only those errors and notes that more replications would reduce."""
        if self.failure or self.runs < 2:
            note = self.failure or "too few runs finished"
            return {query: Estimate(runs=self.runs, method=RARE_METHOD, note=note) for query in self.targets}
        scores = np.concatenate([chunk.values for chunk in self._scores])
        return {query: self._estimate(query, target, scores) for query, target in self.targets.items()}

    def _estimate(self, query: Query, target: Target, scores: Array) -> Estimate:
        columns = self._rare_plan.columns

        def summed(terms: Sum) -> Array:
            products = (factor * scores[:, columns.index(column)] for column, factor in terms)
            return sum(products, np.zeros(len(scores)))

        numerator = summed(target.numerator)
        denominator = summed(target.denominator) if target.denominator else None
        if query.measure.traits.is_passage_time and denominator is not None and self._start == "new":
            warm_ups = np.concatenate([chunk.warm_ups for chunk in self._scores])
            early_times = np.concatenate([chunk.early_times[:, 0] for chunk in self._scores])
            estimate = mean_time_from_new(numerator, denominator, warm_ups, early_times)
        else:
            estimate = weighted_estimate(numerator, denominator)
        used = [columns.index(column) for column in target.columns]
        # A score of 0 may be right: a pilot skips time, and so can reach an event at an impossible moment.
        expected = self.pilot.expected[used] if self.pilot and estimate.value else 0.0
        if (expected > _MAX_SHORTFALL * scores.mean(axis=0)[used]).any():
            return replace(estimate, note=INCOMPLETE)
        return estimate

    def _checked(self, query: Query, estimate: Estimate) -> Estimate:
        """Add the errors and notes that more replications would not reduce.

        `start_note` compares the bias that the warm-up leaves with the error of a number of standard
        runs. The relative error of n such runs is about 1 / sqrt(n), so it is given n = (value / error)^2.
        """
        if self.pilot is None or self.failure:
            return estimate
        if query.measure.traits.is_passage_time and estimate.value:
            # A history that has not reached a common cell needs time for that, and may meet the event first.
            late = self.pilot.chain.start_outlasting(MIN_WARM_UP_FACTOR * self._warm_up)
            events, time = (late[:, None] * self.pilot.chain.values).sum(axis=0)
            slack = float(self._warm_up + time + events * estimate.value)
            estimate = approximate(estimate, slack, _FROM_A_RATE)
        value, error = estimate.value, estimate.std_error
        runs = (value / error) ** 2 if value and error else estimate.runs
        note = self.pilot.note or estimate.note or start_note(self._tails, self._warm_up, runs)
        return replace(estimate, note=note)

    def _make_plan(self, model: Model, horizon: float) -> RarePlan:
        """Return the plan for the kernel: the expressions to score, and the stages of the remaining time.

        One replication may use a tenth of `Effort.pilot_budget`. With longer ones, too few would finish to
        give an interval. The stages of the remaining time begin at half of the model's shortest duration, and
        grow geometrically.
        """
        counted, awaited, followed = (
            tuple(dict.fromkeys(term for score, term in self._wanted if score in scores and term))
            for scores in (["count"], ["first"], ["total", "last"])
        )
        limit = int(self._effort.pilot_budget / 10)
        plan = Plan(counted, followed, np.array([horizon]), awaited, limit=limit)
        is_mission = math.isfinite(next(iter(self.targets)).time)
        means = [duration.mean for _, duration in model.durations()]
        shortest = max(min(kind_of(model).time_scales(model)[0], *means, 1e300), float(model.discrete))
        bounds = []
        # The state at one time depends most on the moments just before it, and nothing is scored during a
        # warm-up. In both cases the importance depends on the remaining time, which therefore gets stages.
        if is_mission and (self._warm_up or any(query.measure.kind == "mean" for query in self.targets)):
            bounds = [0.0, math.ceil(shortest / 2) if model.discrete else min(shortest, horizon) / 2]
            while bounds[-1] * _TIME_BOUND_RATIO < horizon + self._warm_up:
                bounds.append(bounds[-1] * _TIME_BOUND_RATIO)
        return RarePlan(model, plan, is_mission, shortest, tuple(bounds))

    def _pilot_starts(self, runs: int) -> tuple[Streams, Array]:
        """Return the random streams and warm-up times for `runs` further pilot runs."""
        self._pilot_runs += runs
        first = self._pilot_runs - runs
        return streams_and_warm_ups(
            self._rare_plan.model, self._warm_up, self._effort.seed, RARE_PILOT, first, runs
        )

    def extend(self, runs: int, workers: Workers, progress: Callable[[int], None]) -> int:
        """Simulate further replications until there are `runs` in all, and return their work.

        `progress` is called with that work so far. The chunks count only when all have finished, so the
        result does not depend on the workers.
        """
        assert self.pilot is not None
        size = max(1, int(_WORK_PER_CHUNK / self.cost_per_run)) if self.runs else runs
        chunks = [range(first, min(first + size, runs)) for first in range(self.runs, runs, size)]
        plan, importance = self.pilot.rare_plan, self.pilot.importance_map
        run_chunk = partial(_run_chunk, plan, importance, self._warm_up, self._seed)
        finished, work = dict[int, Scores](), 0
        for index, scores in workers.map(run_chunk, chunks, threads=True, worthwhile=len(chunks) > 1):
            if not scores.complete:
                self.failure = _TOO_LONG
                return plan.plan.limit
            finished[index], work = scores, work + scores.work
            progress(work)
        self._scores += [finished[index] for index in range(len(chunks))]
        self.runs = runs
        return work
