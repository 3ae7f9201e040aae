"""Choose which script of the kind "rules" runs next in an instant, and check the state that scripts leave.

An instant is a time at which one or more clocks expire. A clock can run several copies at once. Its script
runs once for each copy that ended, and the script `[after]` follows those of all clocks. A script is a
routine of the program (see `codes.py`), and is given by the position of its first instruction.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`.
"""

from standbysim.model.kinds.rules.tree import MAX_STATE_VALUE
from standbysim.sim.kernel.kinds.rules import aged, codes, lists, tasks
from standbysim.sim.kernel.kinds.rules.basics import as_integer, fail_at, make_stale, mark_changed
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import inline, outline
from standbysim.sim.kernel.processor import rarely


@inline
def first_script(m: RulesMachine) -> int:
    """Set the counts that `happened` reads to 0, and return the first script of the instant."""
    index = m.next_end = 0
    while m.asked_events[index] >= 0:
        m.registers[m.happened_register + m.asked_events[index]] = 0.0
        index += 1
    return next_script(m)


@inline
def next_script(m: RulesMachine) -> int:
    """Prepare the script for the next copy that ended, or `[after]` if none is left. Return that script.

    Each script has its own random number generator. These follow the generators of the clocks.
    """
    while m.next_end < m.ends:
        index = m.next_end
        clock, number = m.end_clock[index], m.end_number[index]
        start = m.script_start[clock]
        make_stale(m, m.first_running_task + clock)
        m.end_number[index] = number - 1
        m.next_end += number <= 1 or start < 0
        if start >= 0:
            if rarely(number > codes.MAX_SCRIPTS_AT_ONCE):
                fail_at(m, start, codes.TOO_MANY_END, number)
                return codes.EXIT
            _show_ended(m, clock, m.end_phase[index])
            m.source = m.clocks + clock
            return start
    m.source = 2 * m.clocks
    return m.after_start


@inline
def _show_ended(m: RulesMachine, clock: int, phase: int) -> None:
    """Tell the script from which phase its copy ended.

    The copies of `aged.py` are recorded with the phase 0, since each has its own phase and age.
    """
    m.registers[m.ended_phase_register] = 1 if m.hides_phases[clock] else phase
    if rarely(not phase):
        aged.show_ended(m, clock)


@outline
def check_state(m: RulesMachine) -> int:
    """Round the state values that are not real, and return the first stale task.

    A value that is not close to a valid integer is an error.
    """
    m.needs_rounding = 0
    for variable in range(m.state_count):
        if m.is_real[variable]:
            continue
        start, stop = lists.variable_span(m, variable)
        for register in range(start, stop):
            rounded = as_integer(m.registers[register], 0.0, float(MAX_STATE_VALUE))
            if rounded < 0:
                fail_at(m, m.stored_at[variable], codes.BAD_STATE, m.registers[register])
                return codes.EXIT
            if rounded != m.registers[register]:
                m.registers[register] = rounded
                mark_changed(m, variable)
    return tasks.next_task(m)
