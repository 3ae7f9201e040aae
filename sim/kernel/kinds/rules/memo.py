"""Remember the results of long formulas of the kind "rules" (memoisation).

A system visits the same few states again and again, so a formula such as the income is often evaluated for
inputs that it has had before. Each long formula of a variable therefore has a table of earlier results. A
hash of the inputs selects one entry, which holds a result and the inputs that gave it. The result is used
only if all those inputs equal the current ones, so it is exactly what the formula would give. Otherwise the
formula runs, and its result replaces the entry.

The tables lie in the working registers (see `program.py`), so they are not part of the simulated state. A
memo is the description of one table: some consecutive integers in `m.memos`. `m` is the machine: the
structure that holds the tables of the model and the state of the simulation. Its fields are described in
`machine.py` of this folder, and in `kernel/machine.py`.
"""

import math

from standbysim.sim.kernel.kinds.rules import codes
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.kinds.rules.program import Program
from standbysim.sim.kernel.memory import inline

_RESULT, _TABLE, _INPUT_COUNT, _INPUTS = range(4)
"""The integers of a memo: the registers of the formula's result and of the table's first entry, the number of
inputs, the register of each input, and -1.

The loops over the inputs stop at the -1. If they counted instead, the compiler would unroll them, which is
slower for so few inputs.
"""
_ENTRIES = 256
"""The number of entries in a table. More would seldom be used, and would fill the processor's cache."""
_LOOK_UP_COST = 6
"""About how many instructions the interpreter runs in the time of one look-up, besides one for each input."""


def add_memo(program: Program, start: int, result: int, lists: set[int]) -> list[int]:
    """Allocate a table for the formula whose code runs from `start` to the program's end. Return its memo.

    `result` is the register of the formula's result, and `lists` has the registers of the state's lists. A
    formula gets no table, and the memo [], if it is too short to gain from one, or if it reads a list that
    can change. The table starts with NaN, which equals no input.
    """
    positions = range(start, program.position, codes.WIDTH)
    inputs = {register for at in positions for register in program.code[at + 2 : at + 4] if register >= 0}
    inputs.discard(result)
    if not inputs or inputs & lists or len(positions) <= _LOOK_UP_COST + len(inputs):
        return []
    table = program.working_registers(*[math.nan] * (_ENTRIES * (len(inputs) + 1)))
    return [result, table, len(inputs), *sorted(inputs), -1]


@inline
def look_up(m: RulesMachine, memo: int) -> bool:
    """Set the result of the formula whose memo starts at index `memo` from its table. Return whether it did.

    If not, `m.memo_entry` is the entry in which `remember` will store the result.
    """
    memos, words = m.memos, m.words
    inputs, count = memo + _INPUTS, memos[memo + _INPUT_COUNT]
    # A multiplicative hash of the upper 32 bits of each float. For small integers the lower 32 are all 0.
    mixed = differences = index = 0
    while memos[inputs + index] >= 0:
        mixed = (mixed + (words[memos[inputs + index]] >> 32)) * 0x2545F4914F6CDD1D
        index += 1
    entry = memos[memo + _TABLE] + (mixed >> 56 & (_ENTRIES - 1)) * (count + 1)
    index = 0
    while memos[inputs + index] >= 0:
        differences |= words[entry + index] ^ words[memos[inputs + index]]
        index += 1
    if differences:
        m.memo_entry = entry
        return False
    words[memos[memo + _RESULT]] = words[entry + count]
    return True


@inline
def remember(m: RulesMachine, memo: int) -> None:
    """Store the inputs and the result of a formula that has run because `look_up` did not find them."""
    memos, words, index = m.memos, m.words, 0
    while memos[memo + _INPUTS + index] >= 0:
        words[m.memo_entry + index] = words[memos[memo + _INPUTS + index]]
        index += 1
    words[m.memo_entry + index] = words[memos[memo + _RESULT]]
