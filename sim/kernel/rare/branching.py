"""Advance a branch of a rare-event simulation by importance sampling with forced transitions.

A branch is a weighted copy of a simulated history, and the nominal path is the ordinary history from which
branches start. The branch that is being advanced is the parent. Its timers are its running clocks, and each
step draws their waits again, given their ages. A step ends at the first of these: a timer expires, a fixed
duration ends, the horizon is reached, or an age enters a new stage (an interval of ages, see `stages.py`). To
score is to add weight * quantity to the totals of the replication (see `scoring.py`).

A timer may have only a small probability p of expiring first. Then a child branch is made in which it does
expire first, with p times the parent's weight. Such a timer is called unlikely, and is said to be forced. To
keep the expected score unchanged, the parent's own step is dropped if such a timer happens to come first in
it. The results of random choices, such as the effect of a shock, give further children (see `follow`).

`m` is the machine: the structure that holds the state of the simulation (see `machine.py` in this folder). An
instant is a time at which one or more clocks expire.

References
----------
Nicola, V. F., Shahabuddin, P. and Nakayama, M. K. (2001). Techniques for fast simulation of models of highly
    dependable systems. IEEE Transactions on Reliability 50(3).
Booth, T. E. (1985). A Sample Problem for Variance Reduction in MCNP. Report LA-10363-MS, Los Alamos National
    Laboratory. (Forced collisions.)
"""

import math

from standbysim.sim.kernel import hooks
from standbysim.sim.kernel.clocks import add, normalise, stop_all
from standbysim.sim.kernel.draws import bernoulli, exponential, uniform
from standbysim.sim.kernel.instants import find_next_instant, move_to_next_instant
from standbysim.sim.kernel.memory import inline, jit
from standbysim.sim.kernel.rare import timers
from standbysim.sim.kernel.rare.cells import arrive, find_cell, start_branch
from standbysim.sim.kernel.rare.exploring import log_step
from standbysim.sim.kernel.rare.forced_choices import begin_pass, leaf_weight, next_point, share_passes
from standbysim.sim.kernel.rare.machine import BIASING, BRANCH, NO_CELL, NOMINAL, RareMachine
from standbysim.sim.kernel.rare.scoring import awaited_events, is_after_warm_up, score_sojourn, score_step
from standbysim.sim.kernel.rare.snapshots import push, restore_parent, save_parent

_FIXED, _HORIZON, _STAGE, START = range(timers.MAX_TIMERS, timers.MAX_TIMERS + 4)
"""The codes for what ends a step if no timer does. `START` is the step that creates the state at time 0.

In a tie the timers come first, and then these in this order.
"""
_UNLIKELY_HAZARD = 0.1
"""A group of identical timers is forced if its total cumulative hazard within the step is below this value.

A much larger value would spend branches on transitions that occur often anyway. With a much smaller one, some
transitions would be neither forced nor seen often enough.
"""
_MAX_FORCED_IN_GROUP, _MAX_FORCED = 2.0, 8.0
"""Limits on the expected number of forced timers in a step: for one group, and for all groups together.

They bound the work of a step in a large system. Beyond them, timers are selected at random, and the weight of
a selected one is divided by its probability of selection. The second limit does not apply to the clocks that
the model names in `rare.clocks` (`m.is_marked`).
"""
_TRACE = 1e-12
"""The weight with which a steady-state pilot logs a step of the nominal path itself.

It is too small to change any probability. But it shows that two cells are connected, which the pilot's few
branches can miss when the step is the end of a long duration.
"""
_GENERATOR_WORDS = 4
"""The number of words in the state of the model's random number generator. The last is only a counter."""


@jit
def branch(m: RareMachine) -> None:
    """Advance a branch by one step, and add a weighted child for each unlikely clock (forced transitions).

    The branch is the current state of `m`. The nominal path takes its step without any forcing.

    A forced timer's wait is drawn by inversion, on the condition that the timer comes first. A pilot (the
    trial run that `cells.py` describes) also counts and logs the step.

    `m.work_done` is a rough measure of computing time, in instants. Drawing the waits of 16 timers counts as
    one instant, and so does setting 32 timers in `_take_step`.
    """
    timers.examine_state(m, True)
    save_parent(m)
    m.children = 0
    m.work_done += m.timers >> 4
    first, wait, second, second_wait = _draw_waits(m)
    if m.role == NOMINAL:
        _branch_off_nominal(m, first, wait)
        return
    if m.is_pilot:
        m.cell_visits[m.cell] += 1
    if wait == math.inf:
        m.is_absorbed = 1
        log_step(m, NO_CELL, 1.0)
        return
    score_sojourn(m, wait, first == _HORIZON)
    forced = _find_unlikely(m, first, wait, second, second_wait)
    share_passes(m, min(forced, _MAX_FORCED) + 1)
    is_replaced = m.is_pilot and m.time_stage and _force_next_stage(m, first, wait, second_wait)
    if first == _HORIZON:
        log_step(m, NO_CELL, 1.0)
    elif not is_replaced and (first >= m.timers or m.timer_chance[first] < 0):
        follow(m, first, wait, 1.0)
    for timer in range(m.timers):
        chance, group = m.timer_chance[timer], m.timer_group[timer]
        if chance <= 0:
            continue
        selection = min(1.0, _MAX_FORCED_IN_GROUP / m.group_unlikely[group])
        selection *= 1.0 if m.is_marked[group] else min(1.0, _MAX_FORCED / forced)
        if selection == 1 or uniform(m, BIASING) < selection:
            forced_wait = timers.wait_for_hazard(m, timer, -math.log1p(-chance * uniform(m, BIASING)))
            window = _window(m, timer, first, wait, second, second_wait)
            follow(m, timer, min(forced_wait, window), chance / selection)


@jit
def _draw_waits(m: RareMachine) -> tuple[int, float, int, float]:
    """Draw each timer's wait, and return (first, its wait, second, its wait) for the two earliest things.

    `first` is the index of a timer, or a code such as `_HORIZON`. `second` is valid only if `first` is a
    timer.
    """
    first, wait, second, second_wait = _FIXED, m.fixed_wait, _FIXED, math.inf
    if m.is_mission or m.role != BRANCH:
        left = timers.time_left(m)
        # If a fixed duration ends at the horizon, up to a rounding error, it is treated as coming first.
        if not wait <= (left if m.discrete else left + 1e-12 * m.horizon):
            first, wait = _HORIZON, left
    if m.stage_wait < wait:
        first, wait = _STAGE, m.stage_wait
    for timer in range(m.timers - 1, -1, -1):
        timers.store_survived_hazard(m, timer)
        timer_wait = timers.wait_for_hazard(m, timer, exponential(m, BIASING))
        if timer_wait <= wait:
            first, wait, second, second_wait = timer, timer_wait, first, wait
        elif timer_wait <= second_wait:
            second, second_wait = timer, timer_wait
    return first, wait, second, second_wait


@inline
def _window(m: RareMachine, timer: int, first: int, wait: float, second: int, second_wait: float) -> float:
    """Return the time within which the timer must expire to come first. Its own wait does not affect this."""
    rival, until = (second, second_wait) if timer == first else (first, wait)
    # In discrete time a tie goes to the lower index.
    return until - 1 if m.discrete and rival < timer else until


@jit
def _find_unlikely(m: RareMachine, first: int, wait: float, second: int, second_wait: float) -> float:
    """Set `m.timer_chance` for each timer. Return how many are unlikely, with a cap for each group.

    A group consists of timers with the same distribution. They are unlikely only if it is unlikely that any
    of them comes first. A group adds at most `_MAX_FORCED_IN_GROUP` to the result.
    """
    forced = 0.0
    for timer in range(m.timers):
        m.group_size[m.timer_group[timer]] = m.group_unlikely[m.timer_group[timer]] = 0.0
    for timer in range(m.timers):
        m.group_size[m.timer_group[timer]] += 1
    for timer in range(m.timers):
        group = m.timer_group[timer]
        hazard = timers.hazard_within(m, timer, _window(m, timer, first, wait, second, second_wait))
        is_unlikely = hazard * m.group_size[group] < _UNLIKELY_HAZARD
        m.timer_chance[timer] = -math.expm1(-hazard) if is_unlikely else -1.0
        if m.timer_chance[timer] > 0:
            m.group_unlikely[group] += 1
            forced += m.group_unlikely[group] <= _MAX_FORCED_IN_GROUP
    return forced


@jit
def _force_next_stage(m: RareMachine, first: int, wait: float, second_wait: float) -> bool:
    """In a pilot, add a child whose remaining time has just entered its next stage.

    A pilot's branches stop after a few steps, so they would seldom get to the end of a stage that holds
    several. A path that leads through several stages would then seem unimportant in all but the last. The
    child's share is the probability that a step ends the stage, if it begins at a random time in it. Return
    whether the parent's own step was such a step, and so must be dropped.
    """
    stage, bound = m.time_stage, m.time_bounds[m.time_stage]
    upper = m.time_bounds[stage + 1] if stage + 1 < m.time_bound_count else m.warm_ups[m.run] + m.horizon
    ends_stage = first == _STAGE and wait == timers.time_left(m) - bound
    length = min(second_wait, m.fixed_wait) if ends_stage else wait
    if m.is_weighted or length >= upper - bound:
        return False
    m.next_reading, m.next_reading_low = add(m.now, m.now_low, bound)
    m.origin, m.origin_low = add(m.next_reading, m.next_reading_low, -m.horizon)
    m.work_done, m.comb = m.work_done + 1, uniform(m, BIASING)
    arrive(m, m.seen, length / (upper - bound))
    return ends_stage


@jit
def _branch_off_nominal(m: RareMachine, first: int, wait: float) -> None:
    """Advance the nominal path by one step, and start a branch from the state before that step."""
    m.nominal_steps += 1
    if first != _HORIZON:
        step_nominal(m, first, wait)
    if not m.needs_host:
        restore_parent(m)
        m.comb = uniform(m, BIASING)
        start_branch(m)


@jit
def step_nominal(m: RareMachine, first: int, wait: float) -> None:
    """Take a step with the true probabilities, and push the new state as the nominal path.

    For a mean time to an event, the path ends at that event. Otherwise the branches would also start from
    states that follow the event, in which a further one may be unusually likely.
    """
    m.is_biased = 0
    _take_step(m, first, wait)
    if not (m.needs_host or (m.only_awaits and not m.is_mission and awaited_events(m))):
        seen = m.seen | awaited_events(m) if m.is_mission and is_after_warm_up(m) else 0
        cell = find_cell(m, True)
        if cell != m.cell and not (m.is_mission or m.is_weighted or m.cell == NO_CELL):
            log_step(m, cell, _TRACE)
        push(m, 1, NOMINAL, seen, cell, 1.0, 0.0)


@jit
def follow(m: RareMachine, first: int, wait: float, share: float) -> None:
    """Take a step from the parent, score it, and pass on the child with `share` times the parent's weight.

    The model may make random choices in the step, such as the effect of a shock. The step is then repeated
    with the same random numbers for several of their results, and each gives a child (see
    `forced_choices.py`).
    """
    generator_state = m.generators[0], m.generators[1], m.generators[2], m.generators[3]
    m.point, m.comb = uniform(m, BIASING), uniform(m, BIASING)
    while not m.needs_host:
        restore_parent(m)
        begin_pass(m)
        _take_step(m, first, wait)
        if not m.needs_host and leaf_weight(m) > 0:
            score_step(m, share * leaf_weight(m))
        if not m.choices_met:
            return
        if not next_point(m):
            break
        for index in range(_GENERATOR_WORDS):
            m.generators[index] = generator_state[index]
    # The passes may have used different amounts of random numbers. Reseed, so that none is used again.
    for index in range(_GENERATOR_WORDS - 1):
        m.generators[index] = timers.hash_mix(int(uniform(m, BIASING) * 2.0**53), index)


@jit
def _take_step(m: RareMachine, first: int, wait: float) -> None:
    """Advance the time by `wait`, and let the model's code apply the expiry of `first`.

    In discrete time, each timer with a higher index may expire in the same step. The timers that do not
    expire are drawn again in the next step, so they only need a time that is clearly after `wait`. They get 2
    * wait, plus 1 in discrete time, plus 1e-20 of the current time in case `wait` is 0 or is lost in
    rounding.
    """
    m.work_done += 1 + (m.timers >> 5)
    for event in range(m.event_count):
        m.recent[event] = 0.0
    if first == START:
        stop_all(m)
        hooks.begin(m)
        return
    for timer in range(m.timers):
        expires = timer == first
        if m.discrete and timer > first:
            hazard = timers.hazard_in_step(m, timer, wait)
            expires = bernoulli(m, 0, -math.expm1(-hazard), math.exp(-hazard))
        m.timer_expires[timer] = expires
    timers.set_timers(m, wait, 2 * wait + m.discrete + 1e-20 * m.now)
    if first == _STAGE:
        high, low = add(m.now, m.now_low, wait)
        m.now, m.now_low = normalise(high, low)
    else:
        find_next_instant(m)
        move_to_next_instant(m)
        hooks.step(m)
