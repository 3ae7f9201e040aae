"""Group the queries into experiments, and design each experiment of standard Monte Carlo.

An experiment is a set of independent replications, or runs. There are three types:

- A mission runs to the last finite time that any query asks for.
- A first-passage experiment runs until an event first happens.
- The long run estimates steady-state measures, from runs that are observed after a warm-up.

A query is a measure at a time, and the budget is a number of simulated events. An experiment may also get
checks, which put a note on an estimate that may be biased. `pilot` is the result of the pilot runs that find
the warm-up (see `relaxation`).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from standbysim.model.base import Model
from standbysim.model.kinds.rules.data import RulesModel
from standbysim.model.kinds.rules.dates import dates_of
from standbysim.model.measures import Query, Start, parse_measure
from standbysim.sim import tuning
from standbysim.sim.effort import Effort
from standbysim.sim.record import Plan
from standbysim.sim.statistics import estimators, lengths
from standbysim.sim.statistics.amounts import AmountCheck
from standbysim.sim.statistics.experiments import Estimates, Estimator, Experiment
from standbysim.sim.statistics.intervals import Estimate
from standbysim.sim.statistics.kinds import kind_of
from standbysim.sim.statistics.readings import Readings, plan_for
from standbysim.sim.statistics.relaxation import PilotResult
from standbysim.sim.statistics.tails import heavy_tail_note, long_tails, start_note
from standbysim.sim.streams import LONG_RUN, MISSION, PASSAGE

NO_STEADY_STATE = (
    "the pilot runs did not reach a steady state, so the estimate may be biased by the initial state; give "
    "a larger --budget"
)
NO_LONG_RUN = "the model may have no steady state"
"""The first words of the note for a model with ages or real numbers whose steady state was not found."""


def why_not_simulated(query: Query, model: Model) -> str | None:
    """Return the reason why simulation cannot answer the query, or None if it can."""
    if query.measure.kind == "break_even":
        return "it cannot be simulated; simulate `profit` at several times, and see where it becomes positive"
    # Such a rate is the derivative of a mean count, and simulated counts give no unbiased estimate of it.
    if query.measure.traits.is_intensity and math.isfinite(query.time) and not model.discrete:
        return "a rate at one instant of continuous time cannot be simulated"
    return None


def grouped(queries: Sequence[Query], by_time: bool = False) -> list[list[Query]]:
    """Return the groups of queries that share an experiment.

    Each event gets its own first-passage experiment, so that one that never happens does not delay the
    others. Each rate of discount gets its own mission. With `by_time`, so does each time.
    """
    groups: dict[object, list[Query]] = {}
    for query in queries:
        measure = query.measure
        if measure.traits.is_passage_time:
            key: object = (measure.kind, measure.events[0])
        else:
            key = (query.time if by_time else query.is_steady_state, measure.discount)
        groups.setdefault(key, []).append(query)
    return list(groups.values())


def weight_of(query: Query) -> int:
    """Return the weight with which the experiment of this query shares in the budget."""
    if query.measure.traits.is_passage_time:
        return tuning.PASSAGE_WEIGHT
    return tuning.LONG_RUN_WEIGHT if query.is_steady_state else tuning.MISSION_WEIGHT


def experiment_for(
    model: Model,
    queries: Sequence[Query],
    start: Start,
    effort: Effort,
    get_pilot: Callable[[], PilotResult],
    work: float,
) -> Experiment:
    """Return the experiment for one group of queries. `get_pilot` is called only if a warm-up is needed.

    `work` is the number of events that the experiment should take. Only the design of the long run uses it.
    Two limits keep a single run from lasting without end. A first-passage run is censored (stopped) after a
    sixteenth of the budget, or of twice `tuning.MIN_PILOT_WORK` if that is more. A mission is refused if one
    run takes 4 times `Effort.pilot_budget`, unless the user has set the number of runs.
    """
    amounts = AmountCheck(model, queries)
    all_queries = [*queries, *amounts.extra_queries]
    if queries[0].is_steady_state:
        experiment = _long_run(amounts.model, all_queries, effort, get_pilot(), work)
    else:
        experiment = _from_a_start(amounts.model, all_queries, start, effort, get_pilot)
    experiment.checks.append(partial(amounts.note, float(experiment.plan.times.max(initial=0))))
    return experiment


def _from_a_start(
    model: Model, queries: list[Query], start: Start, effort: Effort, get_pilot: Callable[[], PilotResult]
) -> Experiment:
    """Return a mission, or a first-passage experiment."""
    measure, weight = queries[0].measure, weight_of(queries[0])
    if measure.traits.is_passage_time:
        max_wait = max(effort.budget or effort.pilot_budget, 2 * tuning.MIN_PILOT_WORK) / 16
        plan = Plan((), (), np.empty(0), measure.events[:1], max_wait=int(max_wait))
        experiment = Experiment(model, queries, plan, PASSAGE, estimators.time_to_event, effort.seed, weight)
        if measure.kind != "quantile":
            experiment.checks.append(partial(_check_mean_time, model))
    else:
        plan = plan_for(
            model, queries, (time for query in queries for time in estimators.times_read(query, model))
        )
        plan = plan if effort.runs else replace(plan, limit=int(4 * effort.pilot_budget))
        experiment = Experiment(model, queries, plan, MISSION, estimators.at_finite_time, effort.seed, weight)
    if start == "stationary":
        experiment.warm_up = lengths.stationary_warm_up(model, get_pilot(), effort)
        experiment.checks.append(partial(_check_start, model, get_pilot(), experiment.warm_up))
    return experiment


def _long_run(
    model: Model, queries: list[Query], effort: Effort, pilot: PilotResult, budget: float
) -> Experiment:
    """Return the experiment for steady-state queries.

    Its `check` gives a note if the pilot found no steady state, if the batches are too short for a variance,
    or if a long tail may cause too large an error (see `tails`). The horizon that it suggests is a little
    more than two batches of the minimum length.

    The experiment also estimates the rate at which each long-tailed duration ends. `check` needs that rate,
    because the runs drew the duration about rate * horizon * runs times.
    """
    kind, tails, min_batch = kind_of(model), long_tails(model), lengths.min_batch_length(model, pilot)
    unsteady = _why_unsteady(model, pilot)
    for_variance = any(query.measure.traits.family == "covariance" for query in queries)
    chosen = lengths.for_long_run(model, pilot, effort, budget, for_variance)
    times = _observation_times(chosen, model.discrete, effort.horizon)
    chosen = replace(chosen, horizon=times[-1])
    model, end_events = kind.instrumented(model) if tails else (model, {})
    rates = {key: Query(parse_measure(f"rate:{'+'.join(end_events[key])}", model), math.inf) for key in tails}

    def check(query: Query, estimates: Estimates) -> str | None:
        is_variance = query.measure.traits.family == "covariance"
        if unsteady:
            return unsteady
        if is_variance and any(estimate.note == estimators.DRIFTING for estimate in estimates.values()):
            return estimators.DRIFTING
        if is_variance and times[0] < 0.99 * min_batch:
            return f"the horizon is too short for this measure; give --horizon {2.1 * min_batch:.0f} or more"
        actual = replace(chosen, runs=estimates[query].runs)
        ending = {key: rate for key in tails if (rate := estimates[rates[key]].value)}
        return heavy_tail_note(
            {key: actual.tail_error(tails[key], ending[key], is_variance) for key in ending}
        )

    queries = list(dict.fromkeys([*queries, *rates.values()]))
    plan = plan_for(model, queries, times)
    estimator = long_run_estimator(model, chosen.batches, pilot.warm_up)
    if unsteady and unsteady.startswith(NO_LONG_RUN):
        estimator = partial(_with_note, estimator, unsteady)
    experiment = Experiment(model, queries, plan, LONG_RUN, estimator, effort.seed, tuning.LONG_RUN_WEIGHT)
    experiment.planned_runs, experiment.planned_work = chosen.runs, chosen.cost(pilot)
    return replace(experiment, warm_up=chosen.warm_up, checks=[check])


def _with_note(estimator: Estimator, note: str, query: Query, readings: Readings) -> Estimate:
    """Apply the estimator, and give its estimate this note in place of any other."""
    return replace(estimator(query, readings), note=note)


def long_run_estimator(model: Model, batches: int, warm_up: float) -> Estimator:
    """Return the estimator of the long run. It assumes that no stay in a state exceeds 2 * `warm_up`."""
    one_class = kind_of(model).recurrent_classes(model) == "one"
    return partial(estimators.in_long_run, batches=batches, max_stay=2 * warm_up, one_class=one_class)


def _observation_times(chosen: lengths.Lengths, discrete: bool, user_horizon: float | None) -> list[float]:
    """Return the end of each batch, followed by the user's horizon if there is one.

    In discrete time a batch is a multiple of 12 steps if possible (see `lengths.min_batch_length`).
    """
    batch = chosen.horizon / chosen.batches
    if discrete:
        batch = max(batch // 12 * 12 or batch // 1, 1.0)
    ends = [batch * number for number in range(1, chosen.batches + 1)]
    return ends if user_horizon is None else [*ends[:-1], min(ends[-1], user_horizon), user_horizon]


def _check_mean_time(model: Model, query: Query, estimates: Estimates) -> str | None:
    """Return a note if the runs drew a long-tailed duration too few times for a moment of a passage time.

    One run is assumed to draw it (mean first-passage time) / (mean of the duration) times, but at least once.
    For a variance, the standard deviation stands in for that mean time.
    """
    estimate, is_variance = estimates[query], query.measure.kind == "variance_time_to"
    if not (estimate.varied and estimate.value):
        return None
    time, tails = math.sqrt(estimate.value) if is_variance else estimate.value, long_tails(model)
    draws = {key: estimate.runs * max(1.0, time / tail.mean) for key, tail in tails.items()}
    return heavy_tail_note({key: tail.missed_moment(draws[key], is_variance) for key, tail in tails.items()})


def _check_start(
    model: Model, pilot: PilotResult, warm_up: float, query: Query, estimates: Estimates
) -> str | None:
    """Return a note if the warm-up may be too short to give a stationary start."""
    return _why_unsteady(model, pilot) or start_note(long_tails(model), warm_up, estimates[query].runs)


def _why_unsteady(model: Model, pilot: PilotResult) -> str | None:
    """Return a note if the runs may not reach a steady state, or if the model may have none."""
    if not (isinstance(model, RulesModel) and model.ages_or_reals):
        return None if pilot.is_steady else NO_STEADY_STATE
    if rule := dates_of(model).changing_rule:
        return f"{NO_LONG_RUN}, as {rule} depends on the time itself; ask for finite times"
    advice = "ask for finite times, or give a larger --budget"
    return None if pilot.is_steady else f"{NO_LONG_RUN}, since the pilot runs did not reach one; {advice}"
