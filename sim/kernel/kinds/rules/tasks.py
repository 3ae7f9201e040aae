"""Find the next stale task of the kind "rules", and apply the results of tasks.

A task is a routine that recomputes something whose inputs have changed: a variable, the number of copies of a
clock, the pace at which a clock advances, or the key (see `linking.py`). It is stale (out of date) from that
change until it runs. The interpreter evaluates the task's formulas, and the functions here use their values.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`.
"""

import math

import numpy as np

from standbysim.model.kinds.rules.tree import MAX_STATE_VALUE
from standbysim.sim.kernel.clocks import float_bits
from standbysim.sim.kernel.kinds.rules import codes, copies, single
from standbysim.sim.kernel.kinds.rules.basics import as_integer, as_probability, fail
from standbysim.sim.kernel.kinds.rules.counted import total_hazard
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import inline, outline
from standbysim.sim.kernel.processor import rarely, trailing_zeros


@inline
def next_task(m: RulesMachine) -> int:
    """Mark the first stale task as fresh, and return the start of its routine, or `EXIT` if there is none."""
    if m.stale[0]:
        return _take_task(m, 0)
    return _next_further_task(m) if rarely(m.task_words > 1) else codes.EXIT


@outline
def _next_further_task(m: RulesMachine) -> int:
    """Do the work of `next_task` for the tasks beyond the first 64.

    A task can make only later tasks stale, so the search goes on from the word at which it last stopped.
    """
    while m.stale_word < m.task_words:
        if m.stale[m.stale_word]:
            return _take_task(m, m.stale_word)
        m.stale_word += 1
    m.stale_word = 0
    return codes.EXIT


@inline
def _take_task(m: RulesMachine, word: int) -> int:
    """Clear the lowest bit that is set in a word of `m.stale`, and return the start of its task's routine."""
    bits = m.stale[word]
    m.stale[word] = bits & (bits - 1)
    return m.task_start[64 * word + trailing_zeros(bits)]


@inline
def set_copies(m: RulesMachine, clock: int, value: float) -> None:
    """Start or stop copies until as many run as the clock's formula `running` says, whose value is given.

    A pace below 0 means that the clock is suspended: its timer has still to be set (see `copies.py`).
    """
    if value == m.copies[clock] and m.pace[clock] >= 0:
        return
    if value == 1 and single.applies(m, clock):
        single.keep_running(m, clock)
    elif value == 0 and single.applies(m, clock):
        single.keep_stopped(m, clock)
    elif value != m.copies[clock]:
        _check_and_set_copies(m, clock, value)


@outline
def _check_and_set_copies(m: RulesMachine, clock: int, value: float) -> None:
    """Check that the value is a valid number of copies for the clock, and run so many."""
    wanted = as_integer(value, 0.0, float(MAX_STATE_VALUE))
    if wanted < 0:
        fail(m, codes.BAD_RUNNING, value, 0.0)
    elif wanted > 1 and m.clock_type[clock] == codes.PROCESS:
        fail(m, codes.SEVERAL_PROCESSES, value, 0.0)
    elif wanted > codes.MAX_TIMED_COPIES and m.clock_type[clock] >= codes.TIMED:
        fail(m, codes.TOO_MANY_RUN, value, 0.0)
    elif wanted != m.copies[clock]:
        copies.set_copies(m, clock, wanted)


@inline
def set_pace(m: RulesMachine, clock: int, speed: float, rate: float) -> None:
    """Set the clock's pace from the values of its formulas. They are not used if no copy runs."""
    copies.set_pace(m, clock, _pace(m, clock, speed, rate) if m.copies[clock] and speed else 0.0)


@inline
def _pace(m: RulesMachine, clock: int, speed: float, rate: float) -> float:
    """Return the clock's pace: its copies' total hazard rate, or its speed if its copies are timed."""
    if m.clock_type[clock] >= codes.TIMED:
        return speed
    factor = speed * _hazard_of_rate(m, rate) if m.clock_type[clock] == codes.OF_RATE else speed
    m.factor[clock] = factor
    pace = factor * total_hazard(m, clock)
    if not pace < math.inf and not m.discrete:
        return fail(m, codes.NOT_FINITE, pace, 0.0)
    return pace


@inline
def _hazard_of_rate(m: RulesMachine, rate: float) -> float:
    """Return the hazard for a clock's `rate`: the rate itself, or -log(1 - p) for a probability per step."""
    if m.discrete:
        return -math.log1p(-as_probability(m, rate))
    return rate if rate >= 0 else fail(m, codes.NEGATIVE, rate, 0.0)


@inline
def set_up_and_key(m: RulesMachine) -> None:
    """Check and store the value of `up`, and set `m.key` to a hash of the recorded variables.

    `kernel/time_integrals.py` adds up the time that is spent with each key. The shifts and the two odd
    multipliers only mix the bits.
    """
    if m.up_register >= 0 and m.words[m.up_register] != float_bits(float(m.up)):
        up = as_integer(m.registers[m.up_register], 0.0, 1.0)
        if up < 0:
            fail(m, codes.BAD_UP, m.registers[m.up_register], 0.0)
            return
        m.registers[m.up_register], m.up = up, int(up)
    # Two different sets of values get the same key with a probability of about 2^-64.
    key, index = np.uint64(0), 0
    while m.followed_registers[index] >= 0:
        key ^= np.uint64(m.words[m.followed_registers[index]])
        key = (key ^ (key >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(1)
        key = (key ^ (key >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
        index += 1
    m.key = int(np.int64(key))
