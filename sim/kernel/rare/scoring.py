"""Add the scores of a branch's step to the totals of a rare-event simulation.

A branch is a weighted copy of a simulated history, and the one that takes the step is the parent (see
`branching.py`). To score is to add weight * quantity to the totals of the replication. The quantities are
counts of events, first occurrences of the events that are awaited, and time (see `sim/rare_plan.py`).

`m` is the machine: the structure that holds the state of the simulation (see `machine.py` in this folder). An
instant is a time at which one or more clocks expire.
"""

from standbysim.sim.kernel import hooks
from standbysim.sim.kernel.memory import inline, jit
from standbysim.sim.kernel.rare import timers
from standbysim.sim.kernel.rare.cells import arrive
from standbysim.sim.kernel.rare.exploring import log_step
from standbysim.sim.kernel.rare.machine import NO_CELL, RareMachine
from standbysim.sim.kernel.time_integrals import evaluate


@inline
def is_after_warm_up(m: RareMachine) -> bool:
    """Return whether the warm-up is over. An instant exactly at its end still belongs to the warm-up."""
    return timers.time_until(m, m.origin, m.origin_low) < 0


@jit
def awaited_events(m: RareMachine) -> int:
    """Return a bit for each awaited event that occurred in this instant."""
    bits = 0
    for index in range(m.awaited):
        bits |= (evaluate(m, m.counted + index, m.recent) > 0) << index
    return bits


@inline
def _scores_start(m: RareMachine) -> int:
    """Return the index in `m.scores` at which the scores of this replication start.

    A pilot keeps its scores by cell of the state space, so it gets the index for the parent's cell.
    """
    return (m.cell if m.is_pilot else m.run) * m.columns


@jit
def score_sojourn(m: RareMachine, wait: float, is_last: bool) -> None:
    """Score the weighted time until the step ends.

    At the horizon (`is_last`), score the state's values too.

    Time within the warm-up is left out. `RarePlan.columns` gives the order of the scores.
    """
    weighted_time = m.weight * max(wait - max(timers.time_until(m, m.origin, m.origin_low), 0.0), 0.0)
    at = _scores_start(m) + m.counted + m.awaited
    if m.followed:
        hooks.write_variables(m)
    for column in range(m.followed):
        value = evaluate(m, m.counted + m.awaited + column, m.variables)
        m.scores[at + column] += value * weighted_time
        if is_last:
            m.scores[at + m.followed + column] += value * m.weight
    m.scores[at + 2 * m.followed] += weighted_time


@jit
def score_step(m: RareMachine, share: float) -> None:
    """Score the events of the step just taken, and pass the child on unless it has nothing left to score.

    Nothing is left if only first occurrences are scored and all have occurred: then all bits of `seen` are 1.
    """
    seen, at = m.seen, _scores_start(m)
    if is_after_warm_up(m):
        for column in range(m.counted):
            m.scores[at + column] += m.weight * share * evaluate(m, column, m.recent)
        new_events = awaited_events(m) & ~seen
        for index in range(m.awaited):
            m.scores[at + m.counted + index] += m.weight * share * (new_events >> index & 1)
        seen |= new_events
    if m.only_awaits and seen + 1 == 1 << m.awaited:
        log_step(m, NO_CELL, share)
    else:
        arrive(m, seen, share)
