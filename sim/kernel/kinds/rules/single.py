"""Short cuts for a clock of the kind "rules" that has memoryless phases and runs at most one copy.

Most clocks are like that. The functions here give the same results as the general ones in `copies.py` and
`counted.py`, which explain the terms. They are faster mainly because they set the clock's timer at once where
they can. Otherwise a task does that later: a computation that `tasks.py` repeats whenever it has been marked
as stale (out of date).

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`. An instant is a time at which
one or more clocks expire.
"""

import math

from standbysim.sim.kernel import clocks
from standbysim.sim.kernel.draws import choose
from standbysim.sim.kernel.kinds.rules import codes, counted
from standbysim.sim.kernel.kinds.rules.basics import make_fresh, make_stale, record_end
from standbysim.sim.kernel.kinds.rules.copies import SUSPENDED, show_phase
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import inline
from standbysim.sim.kernel.processor import rarely


@inline
def applies(m: RulesMachine, clock: int) -> bool:
    """Return whether the clock has memoryless phases and now runs at most one copy."""
    return m.copies[clock] <= 1 and m.clock_type[clock] < codes.TIMED


@inline
def expire(m: RulesMachine, clock: int) -> bool:
    """Move the copy out of its phase, when no other clock expires. Return whether the instant is complete.

    It is complete if the copy only moves to another phase, and no formula reads that phase.

    An outcome is 2 * (next phase), plus 1 if the copy ends, so that the clock's script must run. The next
    phase is 0 if the copy stops running.
    """
    row, phase = m.first_row[clock], m.phase[clock]
    outcome = choose(m, clock, row + phase)
    after = m.phase[clock] = outcome >> 1
    m.in_phase[row + phase] = 0.0
    if outcome & 1 or m.is_phase_read[clock]:
        m.in_phase[row + after] = m.copies[clock] = 1.0 if after else 0.0
        show_phase(m, clock, min(after, 1) if m.hides_phases[clock] else after)
        if outcome & 1:
            record_end(m, clock, phase, 1.0)
    else:
        m.in_phase[row + after] = 1.0
        m.registers[m.state_count + clock] = 1 if m.hides_phases[clock] else after
        if _continue_at_same_speed(m, clock, row + after, 0.0):
            return True
    m.hazard_left[clock] = 0.0
    m.pace[clock] = SUSPENDED
    make_stale(m, m.first_pace_task + clock)
    return False


@inline
def keep_running(m: RulesMachine, clock: int) -> None:
    """Start a copy if there is none, and set the timer. The clock must be stopped or suspended."""
    row, phase = m.first_row[clock], m.phase[clock]
    if not m.copies[clock]:
        phase = m.phase[clock] = choose(m, clock, row) >> 1
        m.copies[clock] = m.in_phase[row + phase] = 1.0
        show_phase(m, clock, 1 if m.hides_phases[clock] else phase)
    if m.has_constant_speed[clock] and _continue_at_same_speed(m, clock, row + phase, m.hazard_left[clock]):
        make_fresh(m, m.first_pace_task + clock)
    else:
        m.pace[clock] = SUSPENDED
        make_stale(m, m.first_pace_task + clock)


@inline
def keep_stopped(m: RulesMachine, clock: int) -> None:
    """Stop the copy if there is one, and stop the timer."""
    m.in_phase[m.first_row[clock] + m.phase[clock]] = m.copies[clock] = 0.0
    m.hazard_left[clock] = m.pace[clock] = 0.0
    show_phase(m, clock, 0)
    clocks.stop(m, clock)
    make_fresh(m, m.first_pace_task + clock)


@inline
def restart(m: RulesMachine, clock: int) -> None:
    """Stop the copy if there is one. The task for the number of copies then starts a new one."""
    if m.copies[clock]:
        m.in_phase[m.first_row[clock] + m.phase[clock]] = m.copies[clock] = m.hazard_left[clock] = 0.0
        m.pace[clock] = SUSPENDED
        show_phase(m, clock, 0)
        make_stale(m, m.first_pace_task + clock)
        make_stale(m, m.first_running_task + clock)


@inline
def _continue_at_same_speed(m: RulesMachine, clock: int, row: int, hazard_left: float) -> bool:
    """Set the timer for the phase with this row, at the speed and rate that the clock had last. Return True.

    If that gives no positive and finite pace, do nothing and return False. The task for the pace then deals
    with it. That also happens at the clock's first start, when `m.factor` is still 0.

    The pace is the copy's hazard rate: the rate of leaving its phase, times `m.factor`. That factor is the
    last value of the clock's formula `speed`, times that of its formula `rate` if it has one.
    `hazard_left` is the clock's remaining hazard, or 0 if a new one must be drawn.
    """
    pace = m.factor[clock] * m.hazard[row]
    # Positive floats have the same order as their bits, which are faster to compare.
    if rarely(not 0 < clocks.float_bits(pace) < clocks.float_bits(math.inf)):
        return False
    m.pace[clock] = pace
    counted.set_timer(m, clock, pace, hazard_left)
    return True
