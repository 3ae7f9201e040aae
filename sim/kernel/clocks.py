"""The list of future events: clocks in a tournament tree.

A clock is a timer that expires when a phase of some activity ends. The clocks are the leaves of a binary
tree, and each inner node holds the earlier of its two children. So the root, node 1, holds the next clock to
expire, and setting one of n clocks takes log2(n) steps. A node is one integer, a rank (see `rank_of`). Ranks
compare only the leading digits of times, and `instants.py` compares the other digits when needed.

Three devices keep times accurate:

- A time is the sum of two floats, a high and a low part (double-double arithmetic). So a short duration keeps
  its digits when it is added to a long one.
- Times are counted from an epoch, which is moved up to the current time at intervals.
- Each time has a checksum of the random durations that were added to reach it. Two times with equal checksums
  differ only by fixed durations, so a tiny difference between them may be a rounding error.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `kernel/machine.py`. `source` selects a random number generator (see `draws.py`), and
phases and durations are rows of the table in `rows.py`.

References
----------
Knuth, D. E. (1998). The Art of Computer Programming, volume 2: Seminumerical Algorithms, 3rd edition.
    Addison-Wesley. (The exact sum of two floats.)
"""

import math
import sys

import numpy as np

from standbysim.sim.kernel.draws import DETERMINISTIC, choose, record_length, sojourn_time
from standbysim.sim.kernel.machine import Machine
from standbysim.sim.kernel.memory import Ints, inline, jit, outline
from standbysim.sim.kernel.processor import branchless_min, rarely

ENDED, LOST = -1, -2
"""The two ways to leave a duration: it ends normally, or the unit is lost (it cannot be repaired)."""
DEFAULT_LEAVES = 16
"""A number of leaves that is enough for most models. For this size the tree's loops are unrolled."""

_TINY = sys.float_info.min
_LAST_DIGIT_OF_PAIR = 2.0**-102
"""A relative step that a pair of floats, with about 106 bits, can still represent."""


@inline
def add(high: float, low: float, length: float) -> tuple[float, float]:
    """Return (high + low) + length as a pair of floats, by Knuth's error-free sum (TwoSum)."""
    total = high + length
    part = total - high
    return total, (high - (total - part)) + (length - part) + low


@inline
def normalise(high: float, low: float) -> tuple[float, float]:
    """Return a pair with the same sum, whose low part is only the rounding error of its high part."""
    return add(high, 0.0, low)


@jit
def subtract(high: float, low: float, other: float, other_low: float) -> tuple[float, float]:
    """Return (high + low) - (other + other_low) as a pair of floats."""
    if high == math.inf:
        return high, 0.0
    high, low = add(high, low - other_low, -other)
    return normalise(high, low)


@inline
def from_now(m: Machine, high: float, low: float) -> tuple[float, float]:
    """Return how far the time high + low lies after the current time, as a pair of floats."""
    return subtract(high, low, m.now, m.now_low)


@inline
def absolute_time(m: Machine) -> tuple[float, float]:
    """Return the time since the start of the replication, as a pair of floats."""
    return add(m.epoch, m.epoch_low + m.now_low, m.now)


@inline
def strictly_later(length: float, time: float) -> float:
    """Return `length`, raised if necessary so that time + length is later than `time`."""
    # This is max(length, least). With a branch, the processor can go on before `least` is computed.
    least = time * _LAST_DIGIT_OF_PAIR + _TINY
    return least if rarely(length < least) else length


@inline
def float_bits(length: float) -> int:
    """Return the 64 bits of a float as an integer. Checksums and ranks are made from these."""
    return np.float64(length).view(np.int64)  # type: ignore[return-value]


@jit
def stop_all(m: Machine) -> None:
    """Stop every clock, and set the time to 0."""
    for node in range(2 * m.leaves):
        m.due[node], m.tree[node] = math.inf, rank_of(m, math.inf, 0)
    m.epoch = m.epoch_low = m.now = m.now_low = m.longest_fixed = 0.0
    m.shortest_fixed, m.now_checksum = math.inf, 0


@inline
def due_at(m: Machine, clock: int) -> float:
    """Return the high part of the clock's expiry time. It is infinite if the clock is not running."""
    return m.due[m.leaves + clock]


@inline
def rank_of(m: Machine, time: float, clock: int) -> int:
    """Return the bits of the time as an integer, with the lowest bits replaced by the clock's index.

    The bits of a positive float rise with its value, so a clearly earlier time has a smaller rank.
    """
    return float_bits(time) & -m.leaves | clock


@inline
def _climb(tree: Ints, width: int, position: int, rank: int) -> None:
    """Store a rank at a position of the tree's level with `width` nodes, and update the nodes above it."""
    while width > 1:
        tree[width + position] = rank
        rank = branchless_min(rank, tree[width + (position ^ 1)])
        width, position = width >> 1, position >> 1
    tree[1] = rank


@inline
def set_rank(m: Machine, clock: int, time: float) -> None:
    """Update the tree for a clock whose expiry time has the high part `time`."""
    if m.leaves == DEFAULT_LEAVES:
        _climb(m.tree, DEFAULT_LEAVES, clock, rank_of(m, time, clock))
    else:
        _climb(m.tree, m.leaves, clock, rank_of(m, time, clock))


@inline
def _set_due(m: Machine, clock: int, time: float) -> None:
    """Set the high part of a clock's expiry time, and update the tree."""
    m.due[m.leaves + clock] = time
    set_rank(m, clock, time)


@inline
def withdraw(m: Machine, clock: int) -> None:
    """Take the clock out of the tree, as if it were stopped, but keep its expiry time in `m.due`."""
    set_rank(m, clock, math.inf)


@inline
def schedule(m: Machine, clock: int, length: float) -> None:
    """Make the clock expire after `length`, which the checksum treats as a random duration.

    A clock's checksum is the checksum of the current time plus the bits of `length`. For a fixed duration,
    `schedule_sojourn` removes that addition again.
    """
    set_rank(m, clock, _set_expiry(m, clock, m.now, length))


@inline
def _set_expiry(m: Machine, clock: int, now: float, length: float) -> float:
    """Do the work of `schedule`, except on the tree, and return the high part of the expiry time."""
    length = strictly_later(length, now)
    time = m.due[m.leaves + clock] = now + length
    # The rounding error of now + length, by Fast2Sum: a shorter form of `add` that needs the larger term.
    m.due_low[clock] = (min(now, length) - (time - max(now, length))) + m.now_low
    if m.has_fixed:
        m.checksum[clock], m.fixed_length[clock] = m.now_checksum + float_bits(length), 0.0
    return time


@inline
def is_fixed(m: Machine, phase: int) -> bool:
    """Return whether the phase has a fixed duration (deterministic or empirical) in continuous time.

    An empirical duration counts as fixed because it takes one of a few given values. Only fixed durations can
    end at exactly the same time, and rounding may then separate their ends: 0.1 + 0.2 is not 0.3 in floats.
    Discrete times are integers, which are not rounded.
    """
    return m.has_fixed != 0 and m.family[phase] >= DETERMINISTIC


@inline
def schedule_sojourn(m: Machine, clock: int, source: int, phase: int) -> None:
    """Draw the time spent in the phase, and make the clock expire after that time."""
    set_rank(m, clock, draw_expiry(m, clock, source, phase, m.now))


@inline
def draw_expiry(m: Machine, clock: int, source: int, phase: int, now: float) -> float:
    """Do the work of `schedule_sojourn`, except on the tree, and return the high part of the expiry time.

    `now` is `m.now`. The earlier the caller reads it, the more likely it is still in a processor register.
    """
    length = sojourn_time(m, source, phase)
    time = _set_expiry(m, clock, now, length)
    record_length(m, clock, length)
    if is_fixed(m, phase):
        m.checksum[clock], m.fixed_length[clock] = m.now_checksum, length
        m.shortest_fixed = min(m.shortest_fixed, length)
    return time


@inline
def stop(m: Machine, clock: int) -> None:
    _set_due(m, clock, math.inf)


@jit
def pause(m: Machine, clock: int) -> None:
    """Stop the clock, and keep its remaining time for `resume`.

    During the pause, `m.due_low` holds the low part of the remaining time, and `m.checksum` holds the
    difference from the checksum of the current time.
    """
    m.paused[clock], m.due_low[clock] = from_now(m, due_at(m, clock), m.due_low[clock])
    m.checksum[clock] -= m.now_checksum
    stop(m, clock)


@jit
def resume(m: Machine, clock: int) -> None:
    """Make the clock expire after the time that remained when it was paused."""
    time, m.due_low[clock] = add(m.now, m.now_low + m.due_low[clock], m.paused[clock])
    m.checksum[clock] += m.now_checksum
    _set_due(m, clock, time)


@inline
def enter(m: Machine, clock: int, source: int, phase: int) -> None:
    """Put the clock into the phase, and make it expire when the phase ends."""
    m.phase[clock] = phase
    schedule_sojourn(m, clock, source, phase)


@inline
def start(m: Machine, clock: int, source: int, duration: int) -> None:
    """Start a duration on the clock: draw its first phase from the row `duration`, and enter that phase."""
    enter(m, clock, source, choose(m, source, duration))


@outline
def rebuild_tree(m: Machine) -> None:
    """Compute the whole tree from the expiry times of the clocks."""
    for clock in range(m.leaves):
        m.tree[m.leaves + clock] = rank_of(m, due_at(m, clock), clock)
    for node in range(m.leaves - 1, 0, -1):
        m.tree[node] = branchless_min(m.tree[2 * node], m.tree[2 * node + 1])


@jit
def move_epoch(m: Machine) -> None:
    """Count all times from the current time, so that they are as precise late in a run as early in it."""
    for clock in range(m.leaves):
        if due_at(m, clock) < math.inf:
            m.due[m.leaves + clock], m.due_low[clock] = from_now(m, due_at(m, clock), m.due_low[clock])
    rebuild_tree(m)
    m.origin, m.origin_low = from_now(m, m.origin, m.origin_low)
    m.next_reading, m.next_reading_low = from_now(m, m.next_reading, m.next_reading_low)
    m.since, m.since_low = from_now(m, m.since, m.since_low)
    m.epoch, m.epoch_low = absolute_time(m)
    m.now = m.now_low = 0.0
