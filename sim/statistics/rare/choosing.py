"""Choose between standard Monte Carlo and rare-event simulation, from trial runs that do not count.

A query is a measure at one time. With `--rare on`, rare-event simulation is used for every query that it
supports. With `--rare auto`, the choice is made for each query about system failures, by the work-normalised
variance. Here that is work * (relative half-width)^2, and is called the difficulty. It does not depend on the
number of runs, and the work for a relative half-width w is difficulty / w^2.

A trial of standard runs comes first. If half of the budget would meet the target, nothing more is tried.
Otherwise rare-event simulation gets its pilot and a trial too, and the method that promises the narrower
interval is chosen. The trials have their own random numbers, so the choice cannot bias the result.

References
----------
Glynn, P. W. and Whitt, W. (1992). The asymptotic efficiency of simulation estimators. Operations Research
40(3), 505-520.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from standbysim.errors import InputError
from standbysim.model.base import Model
from standbysim.model.kinds.rules.errors import decline_ages_and_reals, uses_ages_or_reals
from standbysim.model.measures import DOWN, UP, Query, parse_measure
from standbysim.sim import tuning
from standbysim.sim.statistics import design
from standbysim.sim.statistics.estimators import DRIFTING
from standbysim.sim.statistics.experiments import AnyExperiment, Experiment
from standbysim.sim.statistics.intervals import Estimate
from standbysim.sim.statistics.rare.estimates import EVENT_NOT_REACHED, NO_RETURN
from standbysim.sim.statistics.rare.running import prepared_experiment
from standbysim.sim.statistics.rare.targets import target_of
from standbysim.sim.statistics.running import Runner
from standbysim.sim.streams import TRIAL_SEED_OFFSET

_INFORMATIVE_WIDTH = 0.5
"""Above this relative half-width, an estimate rests on fewer than about 16 events, and says little."""
_MIN_TRIAL_RUNS = 16
"""If the largest trial has fewer runs to a finite time, they are too expensive for rare-event simulation too.
The much earlier times then get a trial of their own."""
_RARE_SHARE = 0.01
"""A value at a finite time counts as rare only if a smaller share of the runs contributes to it. Otherwise
its interval is wide because runs are expensive, and rare-event simulation does not help with that."""


@dataclass
class Choice:
    """The experiment of each query that gets rare-event simulation, and why it failed for some others."""

    experiments: dict[Query, AnyExperiment] = field(default_factory=dict)
    failures: dict[Query, str] = field(default_factory=dict)


def choose_method(runner: Runner, queries: Sequence[Query], target: float) -> Choice:
    """Run the pilots that choose and tune rare-event simulation. `target` is a relative half-width.

    Each group of queries (see `design.grouped`) needs its own pilot. The work allowed to the pilots may
    not suffice for all groups, so the most difficult ones come first.
    """
    model, effort, choice = runner.model, runner.effort, Choice()
    if effort.rare == "on":
        decline_ages_and_reals(model, "rare-event simulation", "leave out --rare on")
    if effort.rare == "off" or effort.engine != "compiled" or uses_ages_or_reals(model):
        return choice
    difficulty = {query: math.inf for query in queries if target_of(query, model)}
    if effort.rare == "on" and not difficulty:
        raise InputError(
            "rare: rare-event simulation can estimate none of these measures; ask for unavailability, "
            "unreliability, mttf, a count or rate of events, or the share of time in a state such as "
            "mean:up=0"
        )
    limit = runner.work + runner.pilot_allowance(tuning.METHOD_PILOTS_SHARE)
    if effort.rare == "auto":
        difficulty = _too_difficult(runner, [q for q in difficulty if _is_of_failures(q, model)], target)
    groups = design.grouped(sorted(difficulty, key=difficulty.__getitem__, reverse=True), by_time=True)
    largest = max(tuning.RARE_PILOT_SHARE * effort.total_budget, tuning.USUAL_RARE_PILOT)
    for done, group in enumerate(groups):
        left = limit - runner.work
        allowance = min(max(left / (len(groups) - done), tuning.USUAL_RARE_PILOT), largest, left)
        if effort.rare == "on":
            experiment = prepared_experiment(runner, group, max(allowance, tuning.USUAL_RARE_PILOT))
            choice.experiments |= dict.fromkeys(group, experiment)
        elif allowance >= tuning.MIN_RARE_PILOT:
            _try_rare(runner, {query: difficulty[query] for query in group}, allowance, choice)
    chosen = set(choice.experiments.values())
    for each in chosen:
        each.weight = min(tuning.RARE_WEIGHT, tuning.TOTAL_RARE_WEIGHT / len(chosen))
    return choice


def _too_difficult(runner: Runner, queries: list[Query], target: float) -> dict[Query, float]:
    """Return the difficulty of each query that is too rare for standard runs.

    Each trial has ten times the work of the last, and has only the queries whose intervals were still too
    wide to judge. The relative half-width w of a share p of n runs has w^2 n = 4 / p, roughly. `is_common`
    uses this to test whether p exceeds `_RARE_SHARE`.
    """
    limit = max(runner.effort.total_budget / 2 * target**2, tuning.MIN_RARITY)
    work, last_work = tuning.FIRST_TRIAL_WORK, tuning.TRIAL_SHARE * runner.effort.total_budget
    difficulty: dict[Query, float] = {}
    while queries:
        is_last, in_doubt = 10 * work > max(last_work, 10 * tuning.FIRST_TRIAL_WORK), []
        for group in (groups := design.grouped(queries)):
            if (trial := _standard_trial(runner, group, work)) is None:
                continue
            end = max(query.time for query in group)
            is_too_long = math.isfinite(end) and trial.runs < _MIN_TRIAL_RUNS
            if is_last and is_too_long and (early := [q for q in group if 4 * q.time < end]):
                groups.append(early)  # This loop then gives them a trial of their own.
            estimates = trial.estimates()
            # A value that drifts calls for a longer warm-up, which only standard runs get.
            for query in (q for q in group if not estimates[q].is_certain and estimates[q].note != DRIFTING):
                width = _relative_width(estimates[query])
                is_common = math.isfinite(query.time) and width**2 * trial.runs < 4 / _RARE_SHARE
                value = width**2 * trial.runs * trial.cost_until(query.time)
                if width > _INFORMATIVE_WIDTH and not is_last:
                    in_doubt.append(query)
                elif value > limit and not (is_common or is_too_long):
                    difficulty[query] = value
        queries, work = in_doubt, 10 * work
    return difficulty


def _standard_trial(runner: Runner, queries: list[Query], work: float) -> Experiment | None:
    """Return a standard experiment of about this work, or None if rare-event simulation finds no warm-up."""
    model, seed, horizon = runner.model, runner.effort.seed + TRIAL_SEED_OFFSET, None
    is_long_run = queries[0].is_steady_state
    if (is_long_run or runner.start == "stationary") and not runner.rare_pilot.is_steady:
        return None
    if is_long_run:
        horizon = max(runner.rare_pilot.warm_up, work / tuning.MIN_RUNS / runner.rare_pilot.instant_rate)
        horizon = float(math.ceil(min(horizon, 2.0**50))) if model.discrete else min(horizon, 1e290)
    effort = replace(runner.effort, seed=seed, budget=work, horizon=horizon, runs=runner.effort.runs and 2)
    trial = design.experiment_for(model, queries, runner.start, effort, lambda: runner.rare_pilot, work)
    trial.checks.clear()
    runner.extend({trial: tuning.MIN_RUNS // 2 if is_long_run else 2})
    # The runs so far may have been cheap by chance, so each step at most quadruples them.
    while (
        runs := int(min(work / trial.cost_per_run, 4 * trial.runs))
    ) > trial.runs and not trial.should_give_up:
        runner.extend({trial: runs})
    return trial


def _try_rare(runner: Runner, difficulty: Mapping[Query, float], allowance: float, choice: Choice) -> None:
    """Try rare-event simulation for one group of queries, and add those for which it wins to `choice`.

    `difficulty` is that of standard runs. `standard` is the relative half-width that they would reach with
    half of the budget, and `shrinking` is the factor by which that work would reduce the sampling error of
    the rare-event trial. If `standard` exceeds `_INFORMATIVE_WIDTH`, any rare-event estimate above 0 wins.
    The note `NO_RETURN` wins too: a rare path then changes the long run for ever, so standard runs would
    mislead.
    """
    experiment = prepared_experiment(runner, list(difficulty), allowance)
    work, seed = runner.effort.total_budget / 2, runner.effort.seed
    standard = {query: math.sqrt(value / work) for query, value in difficulty.items()}
    experiment.restart(seed + TRIAL_SEED_OFFSET)
    runner.extend({experiment: tuning.MIN_RUNS // 2})
    if min(standard.values()) <= _INFORMATIVE_WIDTH or not all(
        e.value for e in experiment.estimates().values()
    ):
        runner.extend(
            {experiment: int(min(tuning.FIRST_STAGE_RUNS, allowance / 3 / experiment.cost_per_run))}
        )
    shrinking = math.sqrt(tuning.RARE_EVENT_COST * experiment.runs * experiment.cost_per_run / work)
    sampled = experiment.sampling_estimates()
    for query, estimate in experiment.estimates().items():
        # More runs would shrink the sampling error and remove its note, but not any other error or note.
        note = estimate.note if experiment.failure or estimate.note != sampled[query].note else None
        total, sampling = (_relative_width(replace(each, note=None)) for each in (estimate, sampled[query]))
        is_better = not note and total - sampling * (1 - shrinking) < standard[query]
        if is_better or note == NO_RETURN or (estimate.value and standard[query] > _INFORMATIVE_WIDTH):
            choice.experiments[query] = experiment
        elif note and note not in (EVENT_NOT_REACHED, design.NO_STEADY_STATE):
            choice.failures[query] = note
    experiment.restart(seed)


def _relative_width(estimate: Estimate) -> float:
    """Return the 95% half-width divided by the estimate, or infinity if it is 0, missing or has a note."""
    return (
        estimate.half_width(0.95) / abs(estimate.value) if estimate.value and not estimate.note else math.inf
    )


def _is_of_failures(query: Query, model: Model) -> bool:
    """Return whether the query is only about system failures, or about the system being up or down."""
    if "system_failure" not in model.events:
        return query.measure.state == DOWN
    failures = [parse_measure(name, model).events for name in ("rocof", "mttf")]
    return query.measure.state in (None, UP, DOWN) and query.measure.events in ((), *failures)
