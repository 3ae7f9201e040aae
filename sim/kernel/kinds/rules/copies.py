"""Start, stop and expire the copies of a clock of the kind "rules", for any type of clock.

A clock can run several copies at once, such as one life for each working unit, and all its copies share one
timer. If the time in each phase is memoryless, the copies in each phase are only counted (`counted.py`).
Otherwise the clock is timed: the end of each copy is stored (`timed.py`). The pace of a counted clock is the
total hazard rate of its copies, and the pace of a timed clock is its speed. A clock whose age a script reads
or sets is timed whatever its duration is, and stores more about each copy (`aged.py`).

Before its copies change, a clock is suspended: its progress is read from its timer, and its pace is marked as
unknown. A task that runs later in the same instant computes the pace and sets the timer again. A task is a
computation that `tasks.py` repeats whenever it has been marked as stale (out of date).

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`. An instant is a time at which
one or more clocks expire.
"""

import math

from standbysim.model.kinds.rules.tree import MAX_STATE_VALUE
from standbysim.sim.kernel import clocks
from standbysim.sim.kernel.kinds.rules import aged, codes, counted, timed
from standbysim.sim.kernel.kinds.rules.basics import as_integer, fail, make_stale, mark_changed
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import inline, jit, outline
from standbysim.sim.kernel.processor import rarely

SUSPENDED = -1.0
"""The value of `m.pace` while a clock is suspended."""
_SEVERAL = -1
"""What is stored as a clock's phase while several copies run. A rule that reads it causes an error."""


@inline
def _suspend(m: RulesMachine, clock: int) -> None:
    """Suspend the clock, after saving the progress that its copies have made."""
    if m.pace[clock] > 0 and clocks.due_at(m, clock) < math.inf:
        if m.clock_type[clock] >= codes.TIMED:
            timed.read_timer(m, clock)
        else:
            counted.read_timer(m, clock)
    m.pace[clock] = SUSPENDED


@inline
def _after_change(m: RulesMachine, clock: int) -> None:
    """Mark the clock's pace as stale, and update the register from which rules read its phase.

    Rules read 0 if no copy runs. `m.hides_phases` is set for a duration that is not phase-type, also if
    phases approximate it. The user gave it no phases, so rules read 1 while one copy runs.
    """
    make_stale(m, m.first_pace_task + clock)
    phase = 1 if m.hides_phases[clock] else m.phase[clock]
    show_phase(m, clock, phase if m.copies[clock] == 1 else _SEVERAL if m.copies[clock] else 0)


@inline
def show_phase(m: RulesMachine, clock: int, phase: int) -> None:
    """Write the register from which rules read the clock's phase."""
    if m.is_phase_read[clock] and m.registers[m.state_count + clock] != phase:
        mark_changed(m, m.state_count + clock)
    m.registers[m.state_count + clock] = phase


@inline
def expire(m: RulesMachine, clock: int) -> None:
    """Make the moves for which the clock's timer expired, and record the copies that ended."""
    if m.clock_type[clock] < codes.TIMED:
        counted.expire(m, clock)
    elif m.clock_type[clock] == codes.TIMED:
        timed.expire(m, clock)
    else:
        aged.expire(m, clock)
    m.pace[clock] = SUSPENDED
    _after_change(m, clock)


@jit
def set_copies(m: RulesMachine, clock: int, wanted: float) -> None:
    """Start or stop copies until `wanted` copies run. The copies to stop are chosen at random."""
    change = wanted - m.copies[clock]
    _suspend(m, clock)
    if rarely(m.clock_type[clock] == codes.AGED):
        aged.change_copies(m, clock, change)
    elif m.clock_type[clock] == codes.TIMED:
        if change > 0:
            timed.start(m, clock, change)
        else:
            timed.stop(m, clock, -change)
    elif change > 0:
        counted.start(m, clock, change)
    else:
        counted.stop(m, clock, -change)
    _after_change(m, clock)


@inline
def restart(m: RulesMachine, clock: int, only_one: bool) -> None:
    """Stop all copies, or one of them. The task for the number of copies then starts new ones."""
    if m.copies[clock]:
        set_copies(m, clock, m.copies[clock] - 1 if only_one else 0.0)
        make_stale(m, m.first_running_task + clock)


@outline
def start_at_age(m: RulesMachine, clock: int, value: float) -> None:
    """Start one more copy, with the age `value`, as a script demands."""
    age = as_integer(value, 0.0, float(MAX_STATE_VALUE)) if m.discrete else value
    if age < 0:
        fail(m, codes.BAD_STEP_AGE if m.discrete else codes.NEGATIVE_AGE, value, 0.0)
    elif m.copies[clock] >= codes.MAX_TIMED_COPIES:
        fail(m, codes.TOO_MANY_RUN, m.copies[clock] + 1, 0.0)
    else:
        _suspend(m, clock)
        aged.start(m, clock, age)
        _after_change(m, clock)
        make_stale(m, m.first_running_task + clock)


@jit
def set_phase(m: RulesMachine, clock: int, value: float) -> None:
    """Put the only running copy into the phase `value`, as a script demands."""
    phase = as_integer(value, 1.0, float(m.phases[clock]))
    if m.copies[clock] != 1:
        fail(m, codes.NOT_ONE_RUNS, m.copies[clock], float(clock))
    elif phase < 0:
        fail(m, codes.BAD_PHASE, value, float(clock))
    else:
        _suspend(m, clock)
        if rarely(m.clock_type[clock] == codes.AGED):
            aged.set_phase(m, clock, int(phase))
        else:
            counted.set_phase(m, clock, int(phase))
        _after_change(m, clock)


@inline
def set_pace(m: RulesMachine, clock: int, pace: float) -> None:
    """Give the clock a new pace, and set its timer accordingly."""
    if pace == m.pace[clock]:
        return
    _suspend(m, clock)
    m.pace[clock] = pace
    if m.clock_type[clock] >= codes.TIMED:
        _set_speed(m, clock, pace)
    elif pace:
        counted.set_timer(m, clock, pace, m.hazard_left[clock])
    else:
        clocks.stop(m, clock)


@outline
def _set_speed(m: RulesMachine, clock: int, speed: float) -> None:
    """Set the timer of a timed clock for its new speed."""
    if m.clock_type[clock] == codes.AGED:
        aged.set_speed(m, clock, speed)
    if speed:
        timed.set_timer(m, clock)
    else:
        clocks.stop(m, clock)
