"""A sorted list of the running clocks, which replaces their tree in the fast path if few clocks can run.

The list holds the ranks of the clocks (see `clocks.py`) in rising order, and is filled up with `_EMPTY`. It
is so short that each entry is a field of its own. So a clock is added or removed in a few instructions,
without the indices and the levels of the tree. The tree is not kept up to date meanwhile, and
`clocks.rebuild_tree` restores it.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `kernel/machine.py`.
"""

import math

from standbysim.sim.kernel.clocks import due_at, rank_of
from standbysim.sim.kernel.machine import Machine
from standbysim.sim.kernel.memory import inline, outline
from standbysim.sim.kernel.processor import branchless_min

CAPACITY = 4
"""The number of clocks that may run at once. Each further entry would make the list slower."""
_EMPTY = 2**63 - 1


@outline
def fill(m: Machine) -> None:
    """Make a new list of the running clocks, without `m.first_clock`, whose instant is being simulated."""
    m.rank_1 = m.rank_2 = m.rank_3 = m.rank_4 = _EMPTY
    for clock in range(m.leaves):
        if due_at(m, clock) < math.inf and clock != m.first_clock:
            add(m, clock, due_at(m, clock))


@inline
def add(m: Machine, clock: int, time: float) -> None:
    """Add a clock that is not in the list, and whose expiry time has the high part `time`.

    The list must have room for it, so its last entry is `_EMPTY`.
    """
    rank = rank_of(m, time, clock)
    m.rank_1, rank = _in_order(m.rank_1, rank)
    m.rank_2, rank = _in_order(m.rank_2, rank)
    m.rank_3, m.rank_4 = _in_order(m.rank_3, rank)


@inline
def _in_order(first: int, second: int) -> tuple[int, int]:
    """Return the smaller and the larger of two integers, without a branch. `~` reverses their order."""
    return branchless_min(first, second), ~branchless_min(~first, ~second)


@inline
def remove_first(m: Machine) -> None:
    m.rank_1, m.rank_2, m.rank_3, m.rank_4 = m.rank_2, m.rank_3, m.rank_4, _EMPTY
