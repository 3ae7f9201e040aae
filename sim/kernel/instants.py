"""Find the next instant: the earliest clock, and all clocks that expire at the same time.

Fixed durations can end together, but rounding may separate their ends: 0.1 + 0.2 is not 0.3 in floats. Such
clocks are merged into one instant if their times are very close and have equal checksums. Equal checksums
mean that the same random durations led to both times, so two clocks are never merged only because they are
close by chance. The same test decides whether an instant falls on a reading, which is a time at which results
are recorded.

A user's script that reads the time or an age can cancel a random duration, as in `start(test, now() % 7)`.
The checksums cannot follow that, so they are ignored for such a model.

`clocks.py` explains the tree of clocks, ranks, checksums and times as pairs of floats. `m` is the machine:
the structure that holds the tables of the model and the state of the simulation. Its fields are described in
`kernel/machine.py`.
"""

import math

from standbysim.sim.kernel import short_list
from standbysim.sim.kernel.clocks import DEFAULT_LEAVES, due_at, rank_of, set_rank, withdraw
from standbysim.sim.kernel.machine import Machine
from standbysim.sim.kernel.memory import Ints, inline, jit
from standbysim.sim.kernel.processor import branchless_min, rarely

_ROUNDING = 1e-12
"""The largest relative difference between two times that can count as a rounding error.

It allows for some thousands of roundings of 1e-16. A much larger value would merge distinct events.
"""
_LAST_DIGITS = 2.0**-48
"""A relative margin of 16 units in a float's last place, within which the low parts must be compared too."""
_MAX_RANK = 2**63 - 1


@inline
def find_next_instant(m: Machine) -> None:
    """Set `m.first_clock` and its time `m.due[1]`, and list the clocks of its instant in `m.expiring`.

    Usually the second earliest clock is clearly later, and the first expires alone. `_gather` is needed only
    if the second is not later than `near`, which is the earliest time plus a margin for rounding.
    """
    tree = m.tree
    clock = tree[1] & (m.leaves - 1)
    m.first_clock = m.expiring[0] = clock
    m.expiring_count = 1
    soonest = m.due[1] = due_at(m, clock)
    if m.leaves == DEFAULT_LEAVES:
        second = _second_rank(tree, DEFAULT_LEAVES, clock)
    else:
        second = _second_rank(tree, m.leaves, clock)
    near = _with_margin(m, soonest)
    max_rank = rank_of(m, near, m.leaves - 1)
    if rarely(second <= max_rank) and near < math.inf:
        _gather(m, max_rank)


@inline
def withdraw_lone_clock(m: Machine) -> bool:
    """Make the earliest clock `m.first_clock`, and take it out of the tree. Return whether that was done.

    It is done only if the clock expires clearly before all others and before the next reading. This is
    faster than `find_next_instant` followed by stopping the clock, because taking it out of the tree also
    brings the second earliest clock to the root.
    """
    clock = m.tree[1] & (m.leaves - 1)
    soonest = due_at(m, clock)
    near = _with_margin(m, soonest)
    withdraw(m, clock)
    if rarely(m.tree[1] <= rank_of(m, near, m.leaves - 1)) or rarely(near >= m.next_reading):
        set_rank(m, clock, soonest)
        return False
    m.first_clock = clock
    return True


@inline
def unlist_lone_clock(m: Machine) -> bool:
    """Do the same as `withdraw_lone_clock`, while the list of `short_list.py` replaces the tree."""
    clock = m.rank_1 & (m.leaves - 1)
    near = _with_margin(m, due_at(m, clock))
    if rarely(m.rank_2 <= rank_of(m, near, m.leaves - 1)) or rarely(near >= m.next_reading):
        return False
    short_list.remove_first(m)
    m.first_clock = clock
    return True


@inline
def _with_margin(m: Machine, time: float) -> float:
    """Return the time plus a margin for rounding. A clock that expires later than that is clearly later."""
    near = time * (1 + _LAST_DIGITS)
    if m.has_fixed and m.shortest_fixed < math.inf:
        near += _ROUNDING * (m.epoch + time)
    return near


@inline
def _second_rank(tree: Ints, width: int, position: int) -> int:
    """Return the smallest rank among all `width` leaves except the one at `position`."""
    best = _MAX_RANK
    while width > 1:
        best = branchless_min(best, tree[width + (position ^ 1)])
        width, position = width >> 1, position >> 1
    return best


@inline
def _gap(m: Machine, clock: int, high: float, low: float) -> float:
    """Return by how much the clock's expiry time is later than the time high + low."""
    return (due_at(m, clock) - high) + (m.due_low[clock] - low)


@jit
def _gather(m: Machine, max_rank: int) -> None:
    """Find the earliest of the clocks whose rank is at most `max_rank`, and list those that expire with it.

    The first loop is a depth-first search of the tree, which skips every subtree with only larger ranks. Node
    n has the children 2n and 2n + 1. To leave a subtree, the search climbs while it is at a right child (an
    odd node), and then goes to the right sibling.
    """
    candidates, node, first = 0, 1, m.first_clock
    while node:
        if m.tree[node] <= max_rank:
            if node < m.leaves:
                node *= 2
                continue
            clock = m.expiring[candidates] = node - m.leaves
            candidates += 1
            if _gap(m, clock, due_at(m, first), m.due_low[first]) < 0:
                first = clock
        while node & 1:
            node >>= 1
        node += node > 0
    m.first_clock, m.expiring_count = first, 0
    m.due[1] = due_at(m, first)
    for index in range(candidates):
        clock = m.expiring[index]
        gap, first_length = _gap(m, clock, due_at(m, first), m.due_low[first]), m.fixed_length[first]
        if gap <= 0 or _is_rounding(m, clock, gap, m.checksum[first], first_length):
            m.expiring[m.expiring_count] = clock
            m.expiring_count += 1


@jit
def expires_now(m: Machine, clock: int) -> bool:
    """Return whether the clock expires in the current instant."""
    gap = _gap(m, clock, m.now, m.now_low)
    return gap <= 0 or _is_rounding(m, clock, gap, m.now_checksum, 0.0)


@jit
def _is_rounding(m: Machine, clock: int, gap: float, other_checksum: int, other_length: float) -> bool:
    """Return whether a clock that is later than another time by `gap` is late only through rounding.

    The gap may be at most 1e-12 of the absolute time. That bound grows during a run, so the gap must also be
    small compared with the clock's own duration, and with the longest and the shortest fixed duration so far.
    The bound from the shortest duration is never less than the rounding error of the longest one.
    `other_checksum` is the checksum of the other time, and `other_length` is the duration that ends at it.
    """
    if m.checksum[clock] != other_checksum and not m.ignores_checksums:
        return False
    length = m.fixed_length[clock]
    longest = max(m.longest_fixed, length, other_length)
    return gap <= min(
        _ROUNDING * (m.epoch + due_at(m, clock)),
        1e-3 * length,
        1e-10 * longest,
        max(1e-4 * m.shortest_fixed, _LAST_DIGITS * longest),
    )


@inline
def is_well_before_reading(m: Machine) -> bool:
    """Return whether the high parts alone show that the next instant is before the next reading."""
    return m.due[1] * (1 + _LAST_DIGITS) < m.next_reading


@inline
def reading_comes_first(m: Machine) -> bool:
    """Return whether the next reading is before the next instant. If they coincide, the instant is first.

    An instant with checksum 0 was reached by fixed durations alone. It also coincides with the reading if it
    is later only through rounding.
    """
    if m.due[1] == math.inf:
        return m.next_reading < math.inf
    if is_well_before_reading(m):
        return False
    clock = m.first_clock
    gap = _gap(m, clock, m.next_reading, m.next_reading_low)
    return gap > 0 and not _is_rounding(m, clock, gap, 0, m.epoch + m.next_reading)


@inline
def move_to_next_instant(m: Machine) -> None:
    """Set the current time to that of the instant which `find_next_instant` found."""
    clock = m.first_clock
    high, low = due_at(m, clock), m.due_low[clock]
    # This is `clocks.normalise(high, low)` in fewer operations, which is valid since `low` is the smaller.
    now = m.now = high + low
    m.now_low = low - (now - high)
    if m.has_fixed:
        m.now_checksum = m.checksum[clock]
        m.longest_fixed = max(m.longest_fixed, m.fixed_length[clock])
