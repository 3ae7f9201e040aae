"""Integrate expressions of the state over time, at a cost per instant that is independent of their number.

The expressions to integrate are called followed expressions. The code of the model's kind keeps an integer,
`m.key`, that determines their values (together with `m.income`, if `m.key_has_income`). A view is an entry of
a hash table that holds one key, the values of the expressions for that key, and the time spent with that key.
So the expressions are evaluated once for each view, and a change of state only adds time to one view.
`integrate` later adds time * value to each integral.

A view is *visited* if it has been the current view since the last call of `integrate`. A time is kept as the
sum of two floats, such as `since` and the tiny `since_low`, for more precision. A reading is a time at which
results are recorded. An instant is a time at which one or more clocks expire. `m` is the machine: the
structure that holds the tables of the model and the state of the simulation. Its fields are described in
`kernel/machine.py`.
"""

import math

from standbysim.sim.kernel import hooks
from standbysim.sim.kernel.clocks import add
from standbysim.sim.kernel.machine import Machine
from standbysim.sim.kernel.memory import Floats, inline, jit
from standbysim.sim.kernel.processor import rarely

MAX_VISITS = 512
"""The number of visited views at which their times are moved into the integrals.

A much smaller number would make large models integrate often. A much larger one would slow each look-up,
since the tables would not fit in the processor's cache.
"""
MAX_VIEWS = 2 * MAX_VISITS
"""The capacity of the table of views. The table is emptied before it could overflow."""
HASH_SLOTS = 4096
"""The number of slots in the hash table. At most a quarter are in use, so collisions are few."""


@jit
def evaluate(m: Machine, expression: int, values: Floats) -> float:
    """Return the value of the expression with this index, for these event counts or values of variables.

    An expression is a product of parts. A part is a sum of some of the values, or a test of such a sum for
    equality, which gives 0 or 1.
    """
    product = 1.0
    for part in range(m.part_start[expression], m.part_start[expression + 1]):
        total, index = 0.0, m.name_start[part]
        while index < m.name_start[part + 1]:
            total += values[m.names[index]]
            index += 1
        if math.isnan(m.equals[part]):
            product *= total
        elif abs(total - m.equals[part]) > m.tolerance[part]:
            return 0.0
    return product


@inline
def add_time_until(m: Machine, time: float, low: float) -> None:
    """Add to the current view the time from `m.since` up to time + low."""
    length = (time - m.since) + (low - m.since_low)
    # The length is negative if an instant at the time of a reading was rounded to just after it.
    if length > 0:
        if rarely(m.discount > 0):
            length = _discounted(m, length)
        m.view_time[m.current_view] += length
        m.earned += m.income * length
        m.since, m.since_low = time, low


@jit
def _discounted(m: Machine, length: float) -> float:
    """Return the integral of the weight exp(-discount * time), over this length of time from `m.since`."""
    start = (m.since - m.origin) + (m.since_low - m.origin_low)
    return math.exp(-m.discount * start) * -math.expm1(-m.discount * length) / m.discount


@inline
def find_view(m: Machine) -> None:
    """Set `m.current_view` to the view of the current state.

    Nearly always that view is in the slot to which its key hashes, and is already listed as visited (its time
    is not -1). `_search` handles the other cases.
    """
    key = m.key & m.key_mask
    view = m.view_by_hash[_hash(key)] - 1
    is_ready = view >= 0 and m.view_key[view] == key and m.view_time[view] >= 0
    if rarely(not is_ready or m.key_has_income or m.visits == MAX_VISITS):
        _search(m)
    else:
        m.current_view = view


@inline
def may_keep_view(m: Machine) -> bool:
    """Return whether `find_view` is needless if the state has not changed.

    It is still needed to list the view as visited after `integrate`, and to call `integrate` when due.
    """
    return 0 < m.visits < MAX_VISITS


@inline
def _hash(number: int) -> int:
    """Return a slot of the hash table, by multiplicative hashing."""
    return (number * 0x2545F4914F6CDD1D) >> 52 & (HASH_SLOTS - 1)


@jit
def _search(m: Machine) -> None:
    """Find the current state's view by linear probing, add it if it is new, and list it as visited.

    The income is multiplied by 4096 before it is cut to an integer, so that its fraction affects the slot
    too.
    """
    if m.visits == MAX_VISITS:
        integrate(m)
    key, income = m.key & m.key_mask, m.income if m.key_has_income else 0.0
    slot = _hash(key + int(income * 4096))
    while True:
        view = m.view_by_hash[slot] - 1
        if view < 0:
            view = _add_view(m, slot, key, income)
            break
        if m.view_key[view] == key and m.view_income[view] == income:
            break
        slot = (slot + 1) & (HASH_SLOTS - 1)
    m.current_view = view
    if m.view_time[view] < 0:
        m.view_time[view] = 0.0
        m.visited[m.visits] = view
        m.visits += 1


@jit
def _add_view(m: Machine, slot: int, key: int, income: float) -> int:
    """Add a view with the values of the followed expressions in the current state, and return its index."""
    hooks.write_variables(m)
    view = m.views
    m.views += 1
    m.view_by_hash[slot] = view + 1
    m.view_key[view], m.view_income[view], m.view_time[view] = key, income, -1.0
    for column in range(m.followed):
        m.view_values[view * m.followed + column] = evaluate(m, m.counted + m.awaited + column, m.variables)
    return view


@jit
def integrate(m: Machine) -> None:
    """Add time * value of each visited view to the integrals, and reset the times of the views.

    The views are summed in the order of their first visit, so earlier replications do not affect the
    rounding.
    """
    values, followed = m.view_values, m.followed
    for column in range(followed):
        total = 0.0
        for visit in range(m.visits):
            view = m.visited[visit]
            total += m.view_time[view] * values[view * followed + column]
        # Plain `income` is summed separately. Views depend on income only if a longer expression uses it.
        total = m.earned if column == m.income_column else total
        m.integral[column], m.integral_low[column] = add(m.integral[column], m.integral_low[column], total)
    for visit in range(m.visits):
        m.view_time[m.visited[visit]] = -1.0
    m.earned = 0.0
    m.visits = 0
    if m.views > MAX_VIEWS - MAX_VISITS:
        m.views = 0
        for slot in range(HASH_SLOTS):
            m.view_by_hash[slot] = 0
