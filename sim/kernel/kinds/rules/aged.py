"""Clocks of the kind "rules" whose age a script reads with `NAME.age`, or sets with `start`.

A clock can run many copies at once. Those of an aged clock are kept one by one in the heap of `timed.py`,
also if the duration is phase-type. The heap then holds the end of each copy's present phase.

Each aged clock has an *odometer*: the integral of its speed over time. A copy stores its *birth*, the value
of the odometer at which its age was 0. `timed.py` has a similar integral, but derives it from the time that
is left. That would give a young copy of a very long duration an age with few correct digits.

The copies that end in an instant wait for their scripts in one more heap, that of the extra clock with the
index `m.clocks`. An instant is a time at which one or more clocks expire. `m` is the machine: the structure
that holds the tables of the model and the state of the simulation. Its fields are described in `machine.py`
of this folder, and in `kernel/machine.py`. `kernel/clocks.py` explains pairs of floats.

Rare-event simulation declines models with ages, and leaves out the `optional` functions.
"""

import math

from standbysim.sim.kernel.clocks import absolute_time, add, subtract
from standbysim.sim.kernel.draws import PHASE, choose, sojourn_time
from standbysim.sim.kernel.instants import expires_now
from standbysim.sim.kernel.kinds.rules import codes, timed
from standbysim.sim.kernel.kinds.rules.basics import fail, record_end
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.kinds.rules.phase_at_age import draw_phase
from standbysim.sim.kernel.kinds.rules.remaining_life import draw_remaining_life
from standbysim.sim.kernel.memory import jit, optional

_PHASE, _BIRTH, _BIRTH_LOW, COPY_SIZE = range(timed.COPY_SIZE, timed.COPY_SIZE + 4)
"""The further registers of one copy: its phase, and the two parts of its birth."""
_ABOVE_ANY_AGE = 2.0**1000
"""A factor by which a copy's clock and phase outweigh its age in the order of the copies that ended."""


@jit
def _update_odometer(m: RulesMachine, clock: int) -> None:
    """Add the distance since the odometer's last update, at the speed `m.factor`."""
    now, now_low = absolute_time(m)
    elapsed, _ = subtract(now, now_low, m.odometer_time[clock], m.odometer_time_low[clock])
    distance = elapsed * m.factor[clock]
    m.odometer[clock], m.odometer_low[clock] = add(m.odometer[clock], m.odometer_low[clock], distance)
    m.odometer_time[clock], m.odometer_time_low[clock] = now, now_low


@optional
def set_speed(m: RulesMachine, clock: int, speed: float) -> None:
    _update_odometer(m, clock)
    m.factor[clock] = speed


@jit
def age_of(m: RulesMachine, clock: int) -> float:
    """Return the age of the clock's only copy, or 0 if none runs. It is an error if several run."""
    if m.copies[clock] != 1:
        return fail(m, codes.SEVERAL_AGES, 0.0, float(clock)) if m.copies[clock] else 0.0
    _update_odometer(m, clock)
    birth, birth_low = m.registers[m.heap[clock] + _BIRTH], m.registers[m.heap[clock] + _BIRTH_LOW]
    return max(subtract(m.odometer[clock], m.odometer_low[clock], birth, birth_low)[0], 0.0)


@optional
def change_copies(m: RulesMachine, clock: int, change: float) -> None:
    """Start `change` new copies, or if that is negative, stop copies that are chosen at random."""
    row = m.first_row[clock]
    if change < 0:
        timed.stop(m, clock, -change)
        m.phase[clock] = m.words[m.heap[clock] + _PHASE]
    while change > 0 and not m.error:
        phase = choose(m, clock, row) >> 1 if m.family[row + 1] == PHASE else 1
        _add_copy(m, clock, phase, 0.0, sojourn_time(m, clock, row + phase))
        change -= 1


@optional
def start(m: RulesMachine, clock: int, age: float) -> None:
    """Start a copy with this age. Draw its phase or its remaining life, given that it outlasts the age."""
    row = m.first_row[clock]
    if m.family[row + 1] == PHASE:
        phase = draw_phase(m, clock, age)
        left = sojourn_time(m, clock, row + phase) if phase else -1.0
    else:
        phase, left = 1, draw_remaining_life(m, clock, age)
    if left >= 0:
        _add_copy(m, clock, phase, age, left)
    else:
        fail(m, codes.TOO_OLD, age, float(clock))


@jit
def _add_copy(m: RulesMachine, clock: int, phase: int, age: float, left: float) -> None:
    """Add a copy with this age, which leaves its phase after `left`."""
    index = int(m.copies[clock])
    timed.make_room(m, clock, index + 1)
    if m.error:
        return
    _update_odometer(m, clock)
    if not index:
        m.odometer[clock] = m.odometer_low[clock] = 0.0
    at = timed.copy_at(m, clock, index)
    birth = add(m.odometer[clock], m.odometer_low[clock], -age)
    m.registers[at + _BIRTH], m.registers[at + _BIRTH_LOW] = birth
    m.copies[clock] += 1
    _enter(m, clock, index, phase, age, left)


@jit
def _enter(m: RulesMachine, clock: int, index: int, phase: int, age: float, left: float) -> None:
    """Put the copy at `index`, which has this age, into a phase that it leaves after `left`."""
    m.words[timed.copy_at(m, clock, index) + _PHASE] = m.phase[clock] = phase
    timed.schedule_copy(m, clock, index, age, left)


@optional
def set_phase(m: RulesMachine, clock: int, phase: int) -> None:
    """Put the only running copy into the given phase. It keeps its age.

    A script can choose a phase that cannot be left. The copy then never ends.
    """
    left = sojourn_time(m, clock, m.first_row[clock] + phase)
    _enter(m, clock, 0, phase, age_of(m, clock), left)
    if left == math.inf:
        m.registers[m.heap[clock] + timed.HIGH] = left


@optional
def expire(m: RulesMachine, clock: int) -> None:
    """Move each copy whose phase ends in this instant, and record those that end."""
    before, top, row = m.copies[clock], m.heap[clock], m.first_row[clock]
    timed.read_timer(m, clock)
    while True:
        phase, age = m.words[top + _PHASE], m.registers[top + timed.LENGTH]
        after = choose(m, clock, row + phase) >> 1
        if after > 0:
            _enter(m, clock, 0, after, age, sojourn_time(m, clock, row + after))
        else:
            if m.script_start[clock] >= 0:
                _keep_ended(m, row, phase, age)
            timed.remove(m, clock, 0)
        if not m.copies[clock]:
            break
        timed.set_timer(m, clock)
        if not expires_now(m, clock):
            break
    m.phase[clock] = m.words[top + _PHASE]
    if m.copies[clock] < before:
        record_end(m, clock, 0, before - m.copies[clock])


@jit
def _keep_ended(m: RulesMachine, row: int, phase: int, age: float) -> None:
    """Keep the phase and the age of a copy that has ended, for its script. `row` is its clock's first row.

    The scripts run in the order of the clocks, then from the lowest phase up, and then from the youngest
    copy up. The two parts of the heap's key are chosen to give that order.
    """
    ended, index = m.clocks, int(m.copies[m.clocks])
    m.starts[ended] = 0  # This keeps `make_room` from shifting the keys.
    timed.make_room(m, ended, index + 1)
    if not m.error:
        at = timed.copy_at(m, ended, index)
        m.registers[at + timed.HIGH], m.registers[at + timed.LOW] = (row + phase) * _ABOVE_ANY_AGE, age
        m.words[at + _PHASE] = phase
        m.copies[ended] += 1
        timed.sift(m, ended, index)


@optional
def show_ended(m: RulesMachine, clock: int) -> None:
    """Show the script the phase and the age of the next copy that has ended, and forget that copy."""
    top = m.heap[m.clocks]
    m.registers[m.ended_phase_register] = 1 if m.hides_phases[clock] else m.words[top + _PHASE]
    m.registers[m.ended_age_register] = m.registers[top + timed.LOW]
    timed.remove(m, m.clocks, 0)
