"""Choose the number of runs, the warm-up, the horizon and the batches for the replication/deletion method.

That method estimates steady-state measures from independent replications, or runs. The start of each run, its
warm-up, is deleted. The run is then observed for a time called the horizon, which is cut into batches.

All runs have the same bias from their start, and more runs reduce only the standard error. So a larger budget
must also make the runs longer. Budgets and costs are numbers of simulated events. `pilot` is the result of
the pilot runs (see `relaxation`), and `tails` gives the errors that a long-tailed duration causes.

References
----------
Law, A. M. (2015). Simulation Modeling and Analysis, 5th edition. McGraw-Hill.
"""

import math
from dataclasses import dataclass, replace

from standbysim.errors import InputError
from standbysim.model.base import Model
from standbysim.sim import tuning
from standbysim.sim.effort import Effort
from standbysim.sim.statistics.kinds import kind_of
from standbysim.sim.statistics.relaxation import PilotResult
from standbysim.sim.statistics.tails import Tail, long_tails
from standbysim.sim.tuning import MEAN_WARM_UP_FACTOR, MIN_RUNS, MIN_WARM_UP_FACTOR, TARGET_TAIL_ERROR


@dataclass(frozen=True)
class Lengths:
    """The size of a steady-state experiment. `warm_up` is the nominal warm-up, and `batches` is for one run.

    The methods return errors in units of the standard error. Their `rate` is the number of times that the
    long-tailed duration ends in one unit of time.
    """

    runs: int
    warm_up: float
    horizon: float
    batches: int = tuning.DEFAULT_BATCHES

    def cost(self, pilot: PilotResult) -> float:
        return self.runs * pilot.instant_rate * (self.horizon + MEAN_WARM_UP_FACTOR * self.warm_up)

    def tail_error(self, tail: Tail, rate: float, of_variance: bool) -> float:
        """Return the largest error that the tail causes in a mean or, with `of_variance`, in a variance."""
        error = max(self.bias(tail, rate), tail.missed_mean(rate * self.horizon * self.runs))
        return max(error, self.missed_variance(tail, rate)) if of_variance else error

    def bias(self, tail: Tail, rate: float) -> float:
        draws = rate * self.horizon * self.runs
        return tail.bias_after(MIN_WARM_UP_FACTOR * self.warm_up, self.horizon, draws)

    def missed_variance(self, tail: Tail, rate: float) -> float:
        draws = rate * self.horizon * self.runs
        return tail.missed_variance(self.horizon / self.batches, self.batches * self.runs, draws)


def min_batch_length(model: Model, pilot: PilotResult) -> float:
    """Return the shortest useful batch.

    In discrete time its length is a multiple of 12, so it holds complete cycles of a chain whose period is 2,
    3, 4, 6 or 12.
    """
    length = tuning.MIN_BATCH_RELAXATIONS * pilot.relaxation_time
    return 12.0 * math.ceil(length / 12) if model.discrete else length


def for_long_run(
    model: Model, pilot: PilotResult, effort: Effort, budget: float, for_variance: bool
) -> Lengths:
    """Choose the size of the steady-state experiment. `for_variance` says whether it needs batch means.

    The user may have fixed the horizon or the number of runs. If a long tail causes too large an error, then

    - with a fixed horizon, the warm-up is doubled;
    - with a fixed number of runs, the horizon is doubled;
    - otherwise, the budget is shared among fewer and longer runs.
    """
    tails, min_batch = observed_tails(model, pilot), min_batch_length(model, pilot)

    def with_horizon(runs: int, horizon: float) -> Lengths:
        """Return runs of this horizon, which is first capped to keep the times safe for floating point.

        The warm-up is at least a tenth of the horizon, so longer runs have less bias.
        """
        horizon = min(horizon, 2.0**50 if model.discrete else 1e290)
        return Lengths(runs, max(pilot.warm_up, horizon / 10), horizon)

    def shortest(runs: int) -> Lengths:
        """Return the shortest runs that are acceptable.

        More runs give a smaller standard error, so the bias must be smaller too. Above 1000 runs, the horizon
        therefore grows with the fourth root of their number.

        If the pilot found no steady state, the batches are already very expensive, so a run has only two.
        """
        batches = tuning.DEFAULT_BATCHES * max(1, runs / 1000) ** 0.25 if pilot.is_steady else 2
        return with_horizon(runs, min_batch * batches)

    def affordable(runs: int) -> Lengths:
        """Return the longest runs that the budget allows, but never runs shorter than `shortest` gives.

        `total` is the time that one run can afford. The horizon is what remains after the mean warm-up, for
        the longer of the two warm-ups in `with_horizon`.
        """
        total = budget / runs / pilot.instant_rate
        horizon = min(total / (1 + MEAN_WARM_UP_FACTOR / 10), total - MEAN_WARM_UP_FACTOR * pilot.warm_up)
        return with_horizon(runs, max(horizon, shortest(runs).horizon))

    def with_warm_up(warm_up: float, horizon: float) -> Lengths:
        runs = min(budget / Lengths(1, warm_up, horizon).cost(pilot), tuning.MAX_DEFAULT_RUNS)
        return Lengths(effort.runs or int(max(MIN_RUNS, runs)), warm_up, horizon)

    def is_biased(lengths: Lengths) -> bool:
        return any(lengths.bias(tail, rate) > TARGET_TAIL_ERROR for _, tail, rate in tails)

    if (horizon := effort.horizon) is not None:
        _check_horizon(model, pilot, horizon)
        chosen, max_cost = with_warm_up(max(pilot.warm_up, horizon / 10), horizon), effort.total_budget
        while (
            is_biased(chosen)
            and (longer := with_warm_up(2 * chosen.warm_up, horizon)).cost(pilot) <= max_cost
        ):
            chosen = longer
    elif effort.runs is not None:
        chosen = affordable(effort.runs) if effort.budget else shortest(effort.runs)
        while any(chosen.tail_error(tail, rate, for_variance) > TARGET_TAIL_ERROR for _, tail, rate in tails):
            longer = with_horizon(chosen.runs, 2 * chosen.horizon)
            if longer.cost(pilot) > effort.total_budget or longer == chosen:
                break
            chosen = longer
    else:
        classes = kind_of(model).recurrent_classes(model)
        max_runs = tuning.MAX_RUNS_WITH_ONE_CLASS if classes == "one" else math.inf
        chosen = affordable(
            int(max(MIN_RUNS, min(tuning.RUNS_FACTOR[classes] * math.sqrt(budget), max_runs)))
        )
        while chosen.runs > MIN_RUNS and (is_biased(chosen) or chosen.cost(pilot) > 1.01 * budget):
            chosen = affordable(max(MIN_RUNS, int(0.8 * chosen.runs)))
    if for_variance:
        return _with_batches(model, chosen, min_batch, chosen.cost(pilot), tails)
    # A mean needs only two batches, for the test of drift between them.
    return replace(chosen, batches=1 if model.discrete and chosen.horizon < 2 else 2)


def stationary_warm_up(model: Model, pilot: PilotResult, effort: Effort) -> float:
    """Return the nominal warm-up for runs that must start in the steady state.

    The pilot's warm-up is doubled until no long tail causes a bias in the runs that half of the budget can
    buy, or until the next doubling would make the fewest runs exceed the budget.
    """
    tails, warm_up, budget = observed_tails(model, pilot), pilot.warm_up, effort.total_budget
    while True:
        cost = MEAN_WARM_UP_FACTOR * warm_up * pilot.instant_rate
        runs = effort.runs or max(MIN_RUNS, budget / 2 / cost)
        biases = (tail.bias_at(MIN_WARM_UP_FACTOR * warm_up, runs) for _, tail, _ in tails)
        if all(bias <= TARGET_TAIL_ERROR for bias in biases) or 2 * (effort.runs or MIN_RUNS) * cost > budget:
            return warm_up
        warm_up *= 2


def observed_tails(model: Model, pilot: PilotResult) -> list[tuple[str, Tail, float]]:
    """Return (key, tail, rate of ending) for each long-tailed duration that ended late in the pilot."""
    end_events, tails = kind_of(model).instrumented(model)[1], long_tails(model)
    rates = {key: sum(pilot.event_rates.get(name, 0.0) for name in end_events[key]) for key in tails}
    return [(key, tails[key], rate) for key, rate in rates.items() if rate]


def _check_horizon(model: Model, pilot: PilotResult, horizon: float) -> None:
    if model.discrete and not (horizon % 1 == 0 and horizon < 2**53):
        raise InputError(f"horizon: in discrete time, expected a whole number of steps, got {horizon:g}")
    if horizon < 1e-9 * pilot.warm_up:
        raise InputError(
            f"horizon: {horizon:g} is too short to add, in floating point, to a warm-up of "
            f"{pilot.warm_up:g}; give a longer one, or leave it out"
        )


def _with_batches(
    model: Model, lengths: Lengths, min_batch: float, cost: float, tails: list[tuple[str, Tail, float]]
) -> Lengths:
    """Return `lengths` with the number of batches for a long-run variance.

    All runs together get about 80 * cost^(1/3) batches, within the limits that the constants in `sim.tuning`
    set. The length of a batch then grows as cost^(2/3). So the bias, at most of order 1 / length, falls
    faster than the standard error, which is of order 1 / sqrt(number of batches). No batch is made shorter
    than `min_batch`, unless that would leave fewer than two. A long tail can call for fewer, longer batches.
    """
    if model.discrete and lengths.horizon < 2:
        raise InputError("horizon: a long-run variance needs at least 2 steps")
    total = max(80 * cost ** (1 / 3), tuning.MIN_TOTAL_BATCHES)
    wanted = min(max(total / lengths.runs, tuning.DEFAULT_BATCHES), tuning.MAX_BATCHES)
    lengths = replace(lengths, batches=int(max(min(wanted, lengths.horizon / min_batch + 1e-9), 2)))
    while lengths.batches > tuning.MIN_BATCHES and any(
        lengths.missed_variance(tail, rate) > TARGET_TAIL_ERROR for _, tail, rate in tails
    ):
        lengths = replace(lengths, batches=max(tuning.MIN_BATCHES, int(0.8 * lengths.batches)))
    return lengths
