"""Helpers for all compiled code of the kind "rules": stale tasks, errors, checks of values, and memory.

The values of a model are kept in an array of registers. A task recomputes something that depends on the
state, such as the value of a formula or the speed of a clock. The task is stale from the time that one of its
inputs changes until it has run again. `m.stale` has one bit for each task: task t is bit t % 64 of word t //
64.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`. An instant is a time at which
one or more clocks expire.
"""

import math

import numpy as np

from standbysim.model.kinds.rules.tree import TOLERANCE
from standbysim.sim.kernel.kinds.rules import codes
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import inline, jit, outline
from standbysim.sim.kernel.processor import rarely


@inline
def make_stale(m: RulesMachine, task: int) -> None:
    m.stale[task >> 6] |= 1 << (task & 63)


@inline
def make_fresh(m: RulesMachine, task: int) -> None:
    m.stale[task >> 6] &= ~(1 << (task & 63))


@inline
def mark_changed(m: RulesMachine, changed: int) -> None:
    """Mark as stale every task that reads this input, such as a state variable (see `dependencies.py`)."""
    m.stale[0] |= m.affected[changed * m.task_words]
    if rarely(m.task_words > 1):
        _mark_further_words(m, changed)


@outline
def _mark_further_words(m: RulesMachine, changed: int) -> None:
    for word in range(1, m.task_words):
        m.stale[word] |= m.affected[changed * m.task_words + word]


@jit
def fail(m: RulesMachine, error: int, value: float, detail: float) -> float:
    """Record an error, abandon the replication, and make the loop return to Python. Return 0.

    `error` is a code from `codes.py`, and `value` and `detail` are numbers for its message. Only the first
    error is kept. Once `m.error` is set, callers must not change the state any further.
    """
    if not m.error:
        m.error, m.error_value, m.error_detail = error, value, detail
    m.needs_host, m.work_left, m.begun = 1, 0, 0
    return 0.0


@jit
def fail_at(m: RulesMachine, at: int, error: int, value: float) -> None:
    """Record an error that the message attributes to the instruction at position `at`."""
    if not m.error:
        m.error_at = m.error_caller = at
    fail(m, error, value, 0.0)


@inline
def as_integer(value: float, low: float, high: float) -> float:
    """Return the integer that equals `value` up to rounding, or -1 if there is none from `low` to `high`."""
    rounded = np.rint(value)
    if rarely(not abs(value - rounded) <= TOLERANCE) or rarely(not low <= rounded <= high):
        return -1.0
    return rounded


@jit
def as_probability(m: RulesMachine, value: float) -> float:
    """Return the value as a probability. It is an error if it is outside [0, 1] by more than rounding."""
    if not -TOLERANCE <= value <= 1 + TOLERANCE:
        return fail(m, codes.BAD_PROBABILITY, value, 0.0)
    return min(max(value, 0.0), 1.0)


@jit
def as_count(m: RulesMachine, value: float, error: int) -> float:
    """Return the value as an integer of at least 0, or record the given error if it is not one."""
    number = as_integer(value, 0.0, math.inf)
    return number if number >= 0 else fail(m, error, value, 0.0)


@jit
def move_to_new_space(m: RulesMachine, start: int, length: int, capacity: int) -> int:
    """Allocate `capacity` registers, copy `length` registers from `start` there, and return the new start."""
    if m.used + capacity > m.capacity:
        fail(m, codes.NO_MEMORY, 0.0, 0.0)
        return start
    for index in range(length):
        m.words[m.used + index] = m.words[start + index]
    m.used += capacity
    return m.used - capacity


@inline
def record_end(m: RulesMachine, clock: int, phase: int, number: float) -> None:
    """Record that `number` copies of the clock ended in this instant, from the given phase.

    A clock can run several copies at once. The clock's script later runs once for each copy that ended.
    """
    m.end_clock[m.ends], m.end_phase[m.ends], m.end_number[m.ends] = clock, phase, number
    m.ends += 1
