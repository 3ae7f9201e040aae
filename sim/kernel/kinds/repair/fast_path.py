"""A fast path for simple systems of the kind "repair", whose units only fail and are repaired.

A simple system has only one sort of repair. A life and a repair each have a single phase: they are
exponential, geometric, or not phase-type. It has no shocks, inspections, vacations, lost units or failures of
spares. The fast path gives exactly the same history as the full rules in `rules.py`. It does not maintain the
queue or the order of the jobs in progress, since all jobs are identical and none is ever interrupted.

A slot holds one online unit, and a bench holds one job in progress. `m` is the machine: the structure that
holds the tables of the model and the state of the simulation. Its fields are described in `machine.py` of
this folder, and in `kernel/machine.py`. An instant is a time at which one or more clocks expire.
"""

from standbysim.sim.kernel import short_list
from standbysim.sim.kernel.clocks import draw_expiry, set_rank
from standbysim.sim.kernel.events import count
from standbysim.sim.kernel.kinds.repair import codes, rules, units
from standbysim.sim.kernel.kinds.repair.machine import RepairMachine
from standbysim.sim.kernel.memory import inline, outline
from standbysim.sim.kernel.processor import rarely


@inline
def applies(m: RepairMachine) -> bool:
    """Return whether the model is simple."""
    return m.is_simple != 0


@inline
def step(m: RepairMachine, is_listed: bool) -> None:
    """Apply the failure of one online unit, or the end of one repair, according to the clock that expired.

    `m.wear + 1` and `m.job_phase` are the only phases of a life and of a repair. A spare takes over the slot
    of a failed unit, and a waiting job takes over the bench of a finished one. If there is none, the clock
    stays stopped, and the slot or bench becomes free. `is_listed` says whether the running clocks are kept in
    the list of `kernel/short_list.py`, and not in their tree.
    """
    now, clock, first_bench = m.now, m.first_clock, codes.FIRST_SLOT + m.slots
    if clock < first_bench:
        count(m, codes.WEAR_FAILURE, 1)
        _count_in_repair(m, 1)
        if m.spares:
            m.spares -= 1
            _start(m, clock, codes.WEAR, m.wear + 1, now, is_listed)
        else:
            m.online -= 1
            m.free_slots[m.online] = clock - codes.FIRST_SLOT
            m.damage[clock - codes.FIRST_SLOT] = -1
            if m.online == m.required - 1:
                _set_system_up(m, 0, is_listed)
        if m.busy < m.crew_size:
            _count_job(m, 1)
            clock = first_bench + m.free_benches[m.busy - 1]
            m.phase[clock] = m.job_phase
            _start(m, clock, codes.REPAIRS, m.job_phase, now, is_listed)
    else:
        count(m, codes.REPAIR_COMPLETED, 1)
        _count_in_repair(m, -1)
        if m.online == m.slots:
            m.spares += 1
        else:
            if m.online == m.required - 1:
                _set_system_up(m, 1, is_listed)
            slot = m.free_slots[m.online]
            m.online += 1
            m.damage[slot] = 0
            if rarely(m.frozen != 0):
                _start_paused(m, slot)
            else:
                _start(m, codes.FIRST_SLOT + slot, codes.WEAR, m.wear + 1, now, is_listed)
        if m.in_repair >= m.busy:
            _start(m, clock, codes.REPAIRS, m.job_phase, now, is_listed)
        else:
            _count_job(m, -1)
            m.free_benches[m.busy] = clock - first_bench
    if not m.ignores_income:
        m.unit_costs, m.job_costs = m.online * m.unit_cost, m.busy * m.job_cost
        rules.set_income(m)


@inline
def _start(m: RepairMachine, clock: int, source: int, phase: int, now: float, is_listed: bool) -> None:
    """Make a stopped clock expire at the end of the phase, and put it into the short list or the tree."""
    time = draw_expiry(m, clock, source, phase, now)
    if is_listed:
        short_list.add(m, clock, time)
    else:
        set_rank(m, clock, time)


@outline
def _start_paused(m: RepairMachine, slot: int) -> None:
    """Start a life while wear is paused. Its clock does not run yet, so the short list stays as it is."""
    units.schedule_wear(m, slot, m.wear + 1)


@inline
def _set_system_up(m: RepairMachine, up: int, is_listed: bool) -> None:
    """Record a restart or a failure of the system, which may resume or pause the clocks of online units."""
    units.set_system_up(m, up)
    if is_listed and m.online and not m.wear_while_down:
        short_list.fill(m)


@inline
def _count_in_repair(m: RepairMachine, change: int) -> None:
    """Change the number of units in the shop by `change`, also in `m.key`, which packs such counts."""
    m.in_repair += change
    m.key += change << rules.IN_REPAIR_SHIFT


@inline
def _count_job(m: RepairMachine, change: int) -> None:
    """Change the number of jobs in progress by `change`, also in the key."""
    m.key += change << rules.CORRECTIVE_SHIFT
    m.busy = m.work[codes.CORRECTIVE] = m.busy + change
