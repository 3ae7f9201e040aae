"""The pilot run of a rare-event simulation, which estimates the importance function.

The state space is partitioned into cells. The pilot explores them in rounds (see `rounds.py`), and estimates
the score that can be expected from each. A score is a quantity to be estimated, such as downtime.

The importance of a cell is proportional to its expected score. The main runs use it for splitting and Russian
roulette. They use other random numbers, so a poor pilot adds variance but no bias. The ages of clocks and the
remaining time enter the cells as intervals, called stages. An instant is a time at which one or more clocks
expire.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from standbysim.model.distributions import Array
from standbysim.sim.rare_plan import COARSEST, Column, ImportanceMap, RarePlan
from standbysim.sim.statistics.rare.cell_chain import CellChain
from standbysim.sim.statistics.rare.estimates import EVENT_NOT_REACHED, INCOMPLETE, NO_RETURN
from standbysim.sim.statistics.rare.racing import racing_plan
from standbysim.sim.statistics.rare.rounds import Rounds, Starts

_UNFORCED = (
    "the unlikely values of a `binomial` with so large a mean cannot be forced, so rare-event simulation may "
    "have missed one of the ways in which the event can happen"
)
_SEVERAL_CLASSES = (
    "the system can end in different recurrent classes, and rare-event simulation cannot give each its right "
    "weight; ask for a finite time"
)
_RARE_CLASS = 0.01
"""A recurrent class with a smaller probability is rare: standard Monte Carlo could miss it too."""


@dataclass(frozen=True)
class Pilot:
    """The result of a pilot."""

    rare_plan: RarePlan
    """The plan, with the coarseness of the partition that the pilot chose."""
    importance_map: ImportanceMap
    chain: CellChain
    expected: Array
    """The score that the chain expects from one run, in each column."""
    work: int
    """The approximate number of instants that the pilot simulated."""
    failure: str
    """The reason why no main run can give an estimate, or an empty string."""
    note: str | None
    """The reason why an estimate may be wrong, however many runs it has."""


def run_pilot(
    rare_plan: RarePlan, wanted: Sequence[Column], starts: Starts, allowance: float
) -> Pilot | None:
    """Run a pilot for the `wanted` columns of the scores. Use the finest partition with few enough cells.

    The pilot simulates about `allowance` instants at most. Return None if that is too little for one round.

    In the steady state, the main runs score nothing in a recurrent class without common cells, so there is
    then no estimate. If each class has some, a long-run average is right unless a class is rare or slow. A
    mean time is not, since each class has its own rate of the event.
    """
    tried: list[Rounds] = []

    def rounds_for(plan: RarePlan) -> Rounds:
        tried.append(Rounds(plan, wanted, starts, allowance - sum(each.work for each in tried)))
        return tried[-1]

    for coarseness in range(COARSEST + 1):
        rounds = rounds_for(replace(rare_plan, coarseness=coarseness))
        is_complete = rounds.run()
        if not rounds.has_too_many_cells:
            break
    if rounds.chain and (finer := racing_plan(rounds.explorer, rounds.chain)):
        if (second := rounds_for(finer)).run():
            rounds, is_complete = second, True
            rounds.refine()
        elif finer.time_bounds != rare_plan.time_bounds or (second.expected > 2 * rounds.expected).any():
            # The unfinished pilot leads to a note. Most models with a deadline have no race against it,
            # so they get the note only if this pilot already expects far more than the first.
            is_complete = False
    chain, explorer, failure = rounds.chain, rounds.explorer, ""
    if chain is None:
        return None
    if not rare_plan.is_mission and chain.mixes_slowly(rounds.steps_per_run):
        chain = rounds.chain = rounds.for_slow_mixing(chain)
    importance_map, expected = rounds.importance_map(chain), rounds.expected
    note = _UNFORCED if explorer.met_unforced_draw else None if is_complete else INCOMPLETE
    if not importance_map.importance.max() > 0:
        failure = note or EVENT_NOT_REACHED
    if not rare_plan.is_mission:
        is_divided, chain = chain.has_several_classes, rounds.with_the_start(chain)
        loses_a_class = chain.visits[chain.is_trapped].sum() > explorer.patience / 2
        is_rare_class = loses_a_class and chain.start_outlasting(rare_plan.plan.times[0]).sum() < _RARE_CLASS
        if explorer.is_absorbed or chain.has_trap or is_rare_class:
            failure = NO_RETURN
        elif loses_a_class or (is_divided and rare_plan.plan.awaited):
            failure = _SEVERAL_CLASSES
        note = _SEVERAL_CLASSES if is_divided else note
    work = sum(each.work for each in tried)
    return Pilot(explorer.rare_plan, importance_map, chain, expected, work, failure, note)
