"""Set up a rare-event experiment: find its warm-up and horizon, and run its pilot.

A query is a measure at one time. Queries with the same time share one experiment (see `experiment.py`), but
each mean time to an event has its own. An experiment for the steady state, or with a stationary start, begins
each replication with a warm-up. The kernel is imported only when an experiment is needed, because loading
Numba is slow.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING

from standbysim.model.measures import Query
from standbysim.sim.statistics.design import NO_STEADY_STATE
from standbysim.sim.statistics.lengths import observed_tails, stationary_warm_up
from standbysim.sim.statistics.rare.targets import in_steady_state, target_of
from standbysim.sim.statistics.running import Runner
from standbysim.sim.tuning import FIRST_STAGE_RUNS

if TYPE_CHECKING:
    from standbysim.sim.statistics.rare.experiment import RareExperiment

_RUNS_TO_WARM_UP = 4_000
"""The number of runs that is assumed when the warm-up is chosen, since the real number is not known yet.

With a heavy-tailed duration, `stationary_warm_up` doubles the warm-up until its bias is small compared with
the standard error of this many runs. It stops earlier if their warm-ups would cost more events than
`Effort.pilot_budget`, which is the user's budget or the default one, whichever is larger.
"""
_ABSENCES = 10
"""The warm-up of a stationary start lasts this many times as long as the slowest state that matters.

About exp(-10) of the time in such a state then belongs to a visit that began before the warm-up did. The
warm-up is refused if the first stage of runs would spend over a quarter of `Effort.pilot_budget` on it.
"""


def prepared_experiment(runner: Runner, queries: Sequence[Query], allowance: float) -> RareExperiment:
    """Return the experiment for one group of queries, after a pilot of at most about `allowance` events.

    That pilot learns how to reach the rare event (see `pilot.py`). The warm-up comes from another one,
    `runner.rare_pilot`, whose ordinary runs never see a rare state that lasts long (see `relaxation`). In the
    long run such a state needs no warm-up, since its branch is followed to the end. A stationary start must
    already contain it. So `probe`, a pilot for the long run, first finds how long such states last.
    """
    model, effort, time = runner.model, runner.effort, queries[0].time
    runner.progress("Preparing rare-event simulation, which is compiled on first use", 0.0)
    began = perf_counter()
    from standbysim.sim.kernel.driver import compiled_loop
    from standbysim.sim.statistics.rare.experiment import RareExperiment

    compiled_loop(model.kind, rare=True)
    runner.loading_seconds += perf_counter() - began
    targets = {query: target for query in queries if (target := target_of(query, model))}
    warm_up, horizon, tails, failure = 0.0, time, {}, ""
    if math.isinf(time) or runner.start == "stationary":
        pilot = runner.rare_pilot
        assumed = replace(effort, runs=_RUNS_TO_WARM_UP, precision=None, budget=effort.pilot_budget)
        warm_up = stationary_warm_up(model, pilot, assumed)
        tails = {key: tail for key, tail, _ in observed_tails(model, pilot)}
        failure, horizon = "" if pilot.is_steady else NO_STEADY_STATE, _horizon(runner, warm_up)
    if runner.start == "stationary" and not (failure or queries[0].is_steady_state):
        lasting = {Query(query.measure, math.inf): in_steady_state(each) for query, each in targets.items()}
        probe = RareExperiment(model, lasting, "new", effort, warm_up, horizon, tails)
        work = probe.prepare(allowance / 2)
        runner.events, allowance, failure = runner.events + work, allowance - work, probe.failure
        while probe.pilot and not failure and warm_up < _ABSENCES * probe.pilot.chain.longest_absence():
            warm_up *= 2
            if warm_up * pilot.instant_rate > effort.pilot_budget / (4 * FIRST_STAGE_RUNS):
                failure = NO_STEADY_STATE
    horizon = _horizon(runner, warm_up) if math.isinf(time) else time
    experiment = RareExperiment(model, targets, runner.start, effort, warm_up, horizon, tails)
    experiment.failure = failure
    if not failure:
        runner.events += experiment.prepare(allowance)
    return experiment


def _horizon(runner: Runner, warm_up: float) -> float:
    """Return the time for which a steady-state replication is observed after its warm-up.

    Unless the user gives it, it is half of the warm-up that `runner.rare_pilot` found. It is at least an
    eighth of a warm-up that has been lengthened, so that the warm-up does not take nearly all the work.
    """
    horizon = runner.effort.horizon or max(runner.rare_pilot.warm_up / 2, warm_up / 8)
    return float(math.ceil(horizon)) if runner.model.discrete else horizon
