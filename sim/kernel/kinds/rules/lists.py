"""The operations on lists for the interpreter of the kind "rules".

A list is stored in the registers, the array of floats that holds all the values of a model. Its header is two
registers, for its length and the index of its first entry. A list that can grow has two more, for the bounds
of its allocated space. `header` is the index of the first of them. Its entries are consecutive registers, and
rules number them from 1.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`.
"""

import numpy as np

from standbysim.model.kinds.rules.tree import MAX_LIST_LENGTH, TOLERANCE
from standbysim.sim.kernel.draws import uniform
from standbysim.sim.kernel.kinds.rules import codes
from standbysim.sim.kernel.kinds.rules.basics import as_integer, as_probability, fail, move_to_new_space
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.kinds.rules.rounding import snap
from standbysim.sim.kernel.memory import inline, jit, outline, replaceable
from standbysim.sim.kernel.processor import rarely


@inline
def span(m: RulesMachine, header: int) -> tuple[int, int]:
    """Return the start and stop indices of the list's entries.

    The caller will read them all, so every 64 entries use one unit of `m.work_left`: the work that remains
    before the compiled loop returns to Python.
    """
    start, size = int(m.registers[header + codes.START]), int(m.registers[header + codes.SIZE])
    m.work_left -= size >> 6
    return start, start + size


@inline
def variable_span(m: RulesMachine, variable: int) -> tuple[int, int]:
    """Return the start and stop indices of the registers that hold a state variable's number or entries."""
    return span(m, int(m.registers[variable])) if m.is_list[variable] else (variable, variable + 1)


@inline
def entry_register(m: RulesMachine, header: int, position: float) -> int:
    """Return the register of the entry at a position. A position outside the list is an error."""
    if rarely(not 1 <= position <= m.registers[header + codes.SIZE]) or rarely(position > int(position)):
        return _rounded_entry_register(m, header, position)
    return int(m.registers[header + codes.START]) + int(position) - 1


@outline
def _rounded_entry_register(m: RulesMachine, header: int, position: float) -> int:
    """Do the work of `entry_register` if the position is not exactly a valid one."""
    number = as_integer(position, 1.0, m.registers[header + codes.SIZE])
    if number < 0:
        fail(m, codes.BAD_POSITION, position, m.registers[header + codes.SIZE])
        return header
    return int(m.registers[header + codes.START] + number) - 1


@replaceable
def entry_input(m: RulesMachine, variable: int, position: float) -> int:
    """Return the input (see `dependencies.py`) that changes with one entry of a state variable's list."""
    first, position = m.first_entry_input[variable], np.rint(position)
    return (
        first + int(position) - 1 if 1 <= position <= m.first_entry_input[variable + 1] - first else variable
    )


@jit
def reduce(m: RulesMachine, operation: int, header: int, sought: float) -> float:
    """Return the list's sum, minimum or maximum, or its number of entries that equal `sought`."""
    start, stop = span(m, header)
    extreme = operation in (codes.LIST_MIN, codes.LIST_MAX)
    if extreme and start == stop:
        return fail(m, codes.EMPTY, 0.0, 0.0)
    result = m.registers[start] if extreme else 0.0
    while start < stop:
        entry = m.registers[start]
        if extreme:
            result = min(result, entry) if operation == codes.LIST_MIN else max(result, entry)
        else:
            result += entry if operation == codes.SUM else 1.0 * (snap(entry, sought) == sought)
        start += 1
    return result


@jit
def draw(m: RulesMachine, source: int, header: int) -> float:
    """Draw a position, with the list's entries as probabilities. Return 0 with the remaining probability."""
    start, stop = span(m, header)
    total = 0.0
    for register in range(start, stop):
        total += as_probability(m, m.registers[register])
    if total > 1 + TOLERANCE:
        return fail(m, codes.BAD_SUM, total, 0.0)
    return drawn_entry(m, source, start, stop, max(1 - total, 0.0))


@replaceable
def drawn_entry(m: RulesMachine, source: int, start: int, stop: int, remainder: float) -> float:
    """Draw a position by the probabilities in a range of registers, or 0 with probability `remainder`."""
    chance, total, passed = uniform(m, source), 0.0, 0
    for register in range(start, stop):
        total += max(m.registers[register], 0.0)
        passed += total < chance
    return float(passed + 1) if passed < stop - start else 0.0


@jit
def take(m: RulesMachine, header: int) -> float:
    """Remove the list's first entry, and return it."""
    if not m.registers[header + codes.SIZE]:
        return fail(m, codes.EMPTY, 0.0, 0.0)
    m.registers[header + codes.SIZE] -= 1
    m.registers[header + codes.START] += 1
    return m.registers[int(m.registers[header + codes.START]) - 1]


@jit
def remove(m: RulesMachine, header: int, value: float) -> None:
    """Remove the first entry that equals `value`."""
    start, stop = span(m, header)
    while start < stop and snap(m.registers[start], value) != value:
        start += 1
    if start == stop:
        fail(m, codes.ABSENT, value, 0.0)
        return
    for register in range(start, stop - 1):
        m.registers[register] = m.registers[register + 1]
    m.registers[header + codes.SIZE] -= 1


@jit
def push(m: RulesMachine, header: int, value: float) -> None:
    """Append `value` to the list."""
    registers, size = m.registers, m.registers[header + codes.SIZE]
    if size >= MAX_LIST_LENGTH:
        fail(m, codes.TOO_LONG, 0.0, 0.0)
    elif registers[header + codes.START] + size == registers[header + codes.SPACE_END]:
        _make_room(m, header)
    if not m.error:
        registers[int(registers[header + codes.START] + size)] = value
        registers[header + codes.SIZE] = size + 1


@jit
def _make_room(m: RulesMachine, header: int) -> None:
    """Make room at the list's end: reuse the space that `take` has freed, or move to a larger space.

    The entries move back only if more than half of the space is free, and a new space is about four times
    their number. Either way many pushes follow before the next move.
    """
    start, stop = span(m, header)
    size, space = stop - start, int(m.registers[header + codes.SPACE_START])
    if start - space > size:
        for index in range(size):
            m.registers[space + index] = m.registers[start + index]
    else:
        capacity = 4 * size + 4
        space = move_to_new_space(m, start, size, capacity)
        m.registers[header + codes.SPACE_START] = space
        m.registers[header + codes.SPACE_END] = space + capacity
    m.registers[header + codes.START] = space


@jit
def copy(m: RulesMachine, original: int, header: int) -> None:
    """Give the list at `header` the same entries as the list at `original`."""
    start, stop = span(m, original)
    m.registers[header + codes.SIZE] = 0.0
    for register in range(start, stop):
        push(m, header, m.registers[register])
