"""The main loop of rare-event simulation: for each replication, advance branches until none is left.

A replication for the steady state starts with a warm-up. Its ordinary history, the nominal path, then goes on
a stack. The loop takes the top entry of the stack and advances it by one step (see `branching.py`), which may
push weighted copies, called branches, that are led towards the rare event (see `__init__.py`). So the tree of
branches is simulated depth first.

`m` is the machine: the structure that holds the state of the simulation (see `machine.py` in this folder). An
instant is a time at which one or more clocks expire.
"""

import math

from standbysim.sim.kernel import hooks
from standbysim.sim.kernel.clocks import add, normalise, stop_all
from standbysim.sim.kernel.draws import seed
from standbysim.sim.kernel.instants import find_next_instant, move_to_next_instant
from standbysim.sim.kernel.memory import inline, jit
from standbysim.sim.kernel.rare.branching import START, branch, follow, step_nominal
from standbysim.sim.kernel.rare.cells import find_cell
from standbysim.sim.kernel.rare.forced_choices import share_passes
from standbysim.sim.kernel.rare.machine import NOMINAL, RareMachine
from standbysim.sim.kernel.rare.scoring import awaited_events
from standbysim.sim.kernel.rare.snapshots import pop, push, save_parent
from standbysim.sim.kernel.rare.timers import examine_state, time_until
from standbysim.sim.rare_plan import START_CELL

_WORK_PER_CALL = 50_000
"""The work, in instants, after which the loop returns to Python, so that Ctrl-C is noticed promptly."""


@jit
def _begin(m: RareMachine) -> None:
    """Start the next replication: with its warm-up in the steady state, or else with the first step.

    A mission (a run to a finite time) also starts a branch before time 0, since its initial state may be
    random and have unlikely outcomes. If a mission has a warm-up, its branches run through it, and add
    nothing to the results until it ends. With `m.from_start`, that first branch is the whole replication.
    """
    seed(m)
    m.begun, m.work_before, m.top, m.seen, m.timers = 1, m.work_done, 0, 0, 0
    m.origin, m.origin_low, m.is_biased = m.warm_ups[m.run], 0.0, 0
    m.in_warm_up = not (m.is_mission or m.from_start)
    m.next_reading, m.next_reading_low = add(m.origin, 0.0, m.horizon)
    for column in range(0 if m.is_pilot else m.columns):
        m.scores[m.run * m.columns + column] = 0.0
    if m.in_warm_up:
        stop_all(m)
        hooks.begin(m)
        return
    save_parent(m)
    if m.from_start:
        m.nominal_steps += 1  # The quotas of the cells grow with this number.
    else:
        step_nominal(m, START, 0.0)
    m.cell, m.weight, m.relative_weight, m.children = START_CELL, 1.0, 1.0, 0
    if m.is_pilot:
        m.cell_visits[START_CELL] += 1
        m.nominal_visits[START_CELL] += m.is_mission
    share_passes(m, 1.0)
    follow(m, START, 0.0, 1.0)


@jit
def _warm_up(m: RareMachine) -> None:
    """Simulate one instant of the warm-up, or end the warm-up and push the nominal path.

    If an event whose first occurrence is wanted (an awaited event) occurs during the warm-up, that time is
    stored in `m.first`.
    """
    m.work_done += 1
    find_next_instant(m)
    if m.due[1] > m.origin:
        _end_warm_up(m)
        return
    for event in range(m.event_count):
        m.recent[event] = 0.0
    move_to_next_instant(m)
    hooks.step(m)
    early = awaited_events(m)
    for index in range(m.awaited):
        if early >> index & 1 and math.isnan(m.first[m.run * m.awaited + index]):
            m.first[m.run * m.awaited + index] = m.now


@jit
def _end_warm_up(m: RareMachine) -> None:
    """Move from the last instant of the warm-up to its end, and push the nominal path.

    A step is scored by a branch that starts from the cell in which the step began. The end of the warm-up
    cuts one step in two, and the horizon cuts another. The two pieces that are kept make up one whole step on
    average, but only if each keeps the cell in which its step began.

    A step begins at an instant, or when a clock's age enters a new stage (an interval of ages, see
    `stages.py`). The warm-up simulates only the instants, so the loop here moves on to the last such change
    of stage, and takes the cell there. The cell at the very end of the warm-up can be another, because a
    fixed duration passes through its stages without ending a step.
    """
    examine_state(m, True)
    while m.stage_wait <= time_until(m, m.origin, m.origin_low):
        high, low = add(m.now, m.now_low, m.stage_wait)
        m.now, m.now_low = normalise(high, low)
        examine_state(m, True)
    cell = find_cell(m, True)
    m.now, m.now_low, m.in_warm_up = m.origin, 0.0, 0
    push(m, 1, NOMINAL, 0, cell, 1.0, 0.0)


@inline
def advance(m: RareMachine) -> bool:
    """Do a limited amount of work.

    Return True if all replications are done, or if one cannot be completed.
    """
    until = m.work_done + _WORK_PER_CALL
    while m.work_done < until and not m.needs_host:
        if not m.begun:
            if m.run == m.runs:
                return True
            _begin(m)
        elif m.work_done > min(m.work_before + m.limit, m.allowance) or not m.complete[m.run]:
            m.complete[m.run] = False
            return True
        elif m.in_warm_up:
            _warm_up(m)
        elif m.top:
            pop(m)
            branch(m)
        else:
            m.run, m.begun = m.run + 1, 0
    return False
