"""The rules of the kind "rules": what happens in one instant of a model that the user has written.

An instant is a time at which one or more clocks expire. A clock can run several copies at once, such as one
life for each unit. First the copies of the expired clocks change phase or end. Then a clock's script runs
once for each copy that ended. If any copy ended, the model's script `[after]` follows. Finally the stale (out
of date) tasks are run. A task recomputes something whose inputs have changed: a variable, the number of
copies of a clock, or the pace at which a clock advances (see `linking.py`). Formulas and scripts are routines
of a program that keeps its values in an array of registers (see `codes.py`).

`hooks.Kind` says what the kernel expects of `begin`, `step`, `write_variables` and `may_occur`. `m` is the
machine: the structure that holds the tables of the model and the state of the simulation. Its fields are
described in `machine.py` of this folder, and in `kernel/machine.py`.
"""

from standbysim.sim.kernel.events import count
from standbysim.sim.kernel.kinds.rules import codes, copies, scripts, single, tasks
from standbysim.sim.kernel.kinds.rules.basics import fail, make_stale
from standbysim.sim.kernel.kinds.rules.interpreter import run
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import inline, jit


@jit
def begin(m: RulesMachine) -> None:
    """Load the initial state, and run every task. On the first call, ask Python to allocate the registers."""
    if not m.capacity:
        fail(m, codes.NO_MEMORY, 0.0, 0.0)
        return
    for register in range(m.initial_count):
        m.registers[register] = m.initial[register]
    m.used, m.needs_rounding = m.initial_count, 0
    for task in range(m.tasks):
        make_stale(m, task)
    m.stale_word = 0
    run(m, tasks.next_task(m))


@inline
def step(m: RulesMachine) -> None:
    """Apply one instant, and count a failure or restart of the system."""
    m.ends, clock = 0, m.first_clock
    if m.expiring_count == 1 and single.applies(m, clock):
        m.is_silent = single.expire(m, clock)
        if m.is_silent:
            return
    else:
        m.is_silent = 0
        _expire_all(m)
        if m.error:
            return
    was_up = m.up
    run(m, scripts.first_script(m) if m.ends else tasks.next_task(m))
    if m.up != was_up:
        count(m, m.restart_event if m.up else m.failure_event, 1.0)


@inline
def was_silent(m: RulesMachine) -> bool:
    """Return whether a copy only moved to another phase in the last instant, and no routine had to run."""
    return m.is_silent != 0


@jit
def _expire_all(m: RulesMachine) -> None:
    for index in range(m.expiring_count):
        copies.expire(m, m.expiring[index])


@jit
def write_variables(m: RulesMachine) -> None:
    for index in range(m.variable_count):
        m.variables[index] = m.registers[m.variable_register[index]]


@jit
def may_occur(m: RulesMachine, awaited: int) -> bool:
    """Return False if event number `awaited`, of those that the simulation waits for, is impossible.

    Compiled code cannot decide this. After a long wait it pauses, and `host_callbacks.py` decides it in
    Python.
    """
    if m.impossible_in_run[awaited] == m.run:
        return False
    if m.instants - m.warm_up_instants >= m.wait_before_asking:
        m.needs_host, m.work_left, m.asking_run = 1, 0, m.run
    return True
