"""The main loop of standard Monte Carlo simulation: for each replication, go from instant to instant.

An instant is a time at which one or more clocks expire. The rules of the model's kind apply it (see
`hooks.py`). A reading records the results at one of the requested times. After its last reading, a
replication goes on while it still waits for the first occurrence of some event, such as a system failure. A
kind may have a *fast path*: shorter code that gives the same results for simple models. `m.due[1]` is the
time of the next instant, and is infinite if no clock runs.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `kernel/machine.py`.
"""

import math

from standbysim.sim.kernel import hooks, instants, recording, short_list
from standbysim.sim.kernel.clocks import DEFAULT_LEAVES, move_epoch, rebuild_tree, stop_all, withdraw
from standbysim.sim.kernel.draws import seed
from standbysim.sim.kernel.machine import Machine
from standbysim.sim.kernel.memory import inline, jit
from standbysim.sim.kernel.processor import rarely
from standbysim.sim.kernel.time_integrals import add_time_until, find_view, integrate, may_keep_view

_FIRST_CHECK = 16
"""The number of instants after the warm-up from which to test whether an awaited event can still occur.

After a test at n instants, the next is at 2n. So the tests cost little, and the wait for an impossible event
still ends early.
"""
_INSTANTS_IN_EPOCH = 4096
"""The number of instants after which times are counted from a new epoch (see `clocks.py`).

A much smaller number would waste time, since every clock is updated. A much larger one would lose digits.
"""
_MIN_LISTED = 16
"""About how many instants the short list of clocks needs to save the time of filling it and leaving it."""


@jit
def _begin(m: Machine) -> None:
    """Start the next replication."""
    seed(m)
    stop_all(m)
    m.instants = m.integrating = m.by_instant = 0
    m.origin = m.next_reading = m.warm_ups[m.run]
    m.origin_low = m.next_reading_low = 0.0
    m.reading, m.next_check, m.next_epoch, m.begun = -1, _FIRST_CHECK, _INSTANTS_IN_EPOCH, 1
    hooks.begin(m)
    instants.find_next_instant(m)


@jit
def _finish(m: Machine) -> None:
    """Record how the current replication ended, and move on to the next one."""
    last_reading = m.times[m.reading - 1] if m.reading > 0 else 0.0
    m.end[m.run] = max(recording.time_since_warm_up(m), last_reading)
    m.instants_by_run[m.run] = m.instants
    m.complete[m.run] = m.reading == m.time_count
    m.run += 1
    m.begun = 0


@inline
def _is_over(m: Machine) -> bool:
    """Return whether the replication ends here. Also end the waits for events that have become impossible.

    Before its last reading, only the limit on the instants ends it. After that reading, it ends when no event
    is awaited any more, when it has waited too long, or when no clock runs.
    """
    if m.reading < m.time_count:
        return m.instants >= m.limit
    waited = m.instants - m.warm_up_instants
    must_end = waited >= m.max_wait or m.instants >= m.limit or m.due[1] == math.inf
    if m.still_awaited and (must_end or waited >= m.next_check):
        recording.end_impossible_waits(m)
        m.next_check = 2 * waited
    return must_end or not m.still_awaited


@jit
def _begin_epoch(m: Machine) -> None:
    """Count all times from now on, which keeps them precise (see `clocks.move_epoch`).

    The cost grows with the number of clocks, so larger models do this less often.
    """
    move_epoch(m)
    # The time spent in each state is summed in one float. Add it to the integrals before it loses digits.
    integrate(m)
    m.next_epoch += _INSTANTS_IN_EPOCH + 16 * m.leaves


@inline
def _begin_instant(m: Machine) -> None:
    """Move to the next instant, and record how long the system stayed in its state (`time_integrals.py`)."""
    instants.move_to_next_instant(m)
    m.instants += 1
    if m.integrating:
        add_time_until(m, m.now, m.now_low)


@inline
def _end_instant(m: Machine) -> bool:
    """Record the new state, and the events that led to it. Return whether nothing is left to record."""
    if m.integrating:
        find_view(m)
    if m.by_instant and m.has_events:
        recording.record_instant(m)
        return m.reading == m.time_count and not m.still_awaited
    return False


@inline
def _last_unchecked(m: Machine) -> int:
    """Return the value of `m.instants` up to which `_is_over` is false, while anything is left to record."""
    if m.reading < m.time_count:
        return m.limit
    return min(m.limit, m.warm_up_instants + min(m.max_wait, m.next_check))


@inline
def _may_go_fast(m: Machine) -> bool:
    """Return whether the kind's fast path can simulate the next instant."""
    return hooks.has_fast_path(m) and m.expiring_count == 1 and m.instants + 1 != m.next_epoch


@inline
def _is_plain(m: Machine) -> bool:
    """Return whether the model has the usual size, and none of the features that slow each instant."""
    return m.leaves == DEFAULT_LEAVES and not (m.discrete or m.has_fixed or m.key_has_income)


@inline
def _may_list(m: Machine) -> bool:
    """Return whether the fast path should keep the running clocks in the list of `short_list.py`.

    Changing between the tree and the list pays only if many instants follow in a row. They do not if clocks
    often expire together, or if the next reading is near. The time until the next instant serves as a rough
    estimate of the time between instants.
    """
    is_long = m.reading < m.time_count and m.next_reading - m.now > _MIN_LISTED * (m.due[1] - m.now)
    return m.runs_few_clocks != 0 and _is_plain(m) and is_long


@inline
def _simulate_instants(m: Machine) -> None:
    """Simulate one instant, and then further ones for as long as none of the tests in `advance` is needed."""
    last = _last_unchecked(m)
    while True:
        _begin_instant(m)
        if rarely(m.instants == m.next_epoch):
            _begin_epoch(m)
        hooks.step(m)
        is_silent = hooks.was_silent(m)
        instants.find_next_instant(m)
        has_news = not (is_silent and may_keep_view(m))
        if has_news and rarely(_end_instant(m)):
            return
        may_continue = m.instants < last and m.work_left > 0 and instants.is_well_before_reading(m)
        if rarely(not may_continue or _may_go_fast(m)):
            return
        m.work_left -= 1


@inline
def _simulate_fast(m: Machine, is_listed: bool) -> None:
    """Do the same as `_simulate_instants` by the kind's fast path, while each clock expires alone.

    To find the next clock early, the expiring one is taken out of the tree that orders the clocks (see
    `clocks.py`) before its instant. Its time stays in `m.due` until `_begin_instant` has read it, and is then
    set to infinity, which stops the clock. With `is_listed`, the list of `short_list.py` replaces the tree.
    """
    first = m.instants + 1
    last = min(_last_unchecked(m), m.next_epoch - 1, first + m.work_left)
    if is_listed:
        short_list.fill(m)
    else:
        withdraw(m, m.first_clock)
    while True:
        _begin_instant(m)
        m.due[m.leaves + m.first_clock] = math.inf
        hooks.fast_step(m, is_listed)
        if rarely(_end_instant(m)) or rarely(m.instants >= last):
            break
        if rarely(not (instants.unlist_lone_clock(m) if is_listed else instants.withdraw_lone_clock(m))):
            break
    if is_listed:
        rebuild_tree(m)
    m.work_left -= m.instants - first
    instants.find_next_instant(m)


@inline
def advance(m: Machine) -> bool:
    """Do a limited amount of work, and return whether all replications are done.

    The last two branches make the same call on purpose. It is inlined, so it is compiled twice. In the first
    copy the compiler knows the values that the `elif` tested, and drops all later tests of them.
    """
    m.work_left = m.work_per_call
    while m.work_left > 0:
        m.work_left -= 1
        if not m.begun:
            if m.run == m.runs:
                return True
            _begin(m)
        elif instants.reading_comes_first(m):
            recording.take_reading(m)
        elif _is_over(m):
            _finish(m)
        elif not _may_go_fast(m):
            _simulate_instants(m)
        elif _may_list(m):
            _simulate_fast(m, True)
        elif _is_plain(m):
            _simulate_fast(m, False)
        else:
            _simulate_fast(m, False)
    return False
