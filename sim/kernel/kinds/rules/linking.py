"""Translate a whole model of the kind "rules", and find which computations depend on which variables.

Each formula and script becomes a routine of one program for the interpreter (see `codes.py`), which keeps its
values in an array of registers. Scripts change the state variables, and a plain "variable" is the value of a
named formula. A task recomputes one thing that depends on the state, such as a variable or the number of
copies of a clock. When a state variable or a clock's phase changes, only the tasks that read it become stale
(out of date) and run again. A clock is a random timer, of which several copies may run. An instant is a time
at which one or more clocks expire. A memo describes a table of a formula's earlier results (see `memo.py`).
"""

from dataclasses import dataclass

import numpy as np

from standbysim.model.kinds.rules import tree
from standbysim.model.kinds.rules.data import Clock, RulesModel
from standbysim.sim.kernel.kinds.rules import codes
from standbysim.sim.kernel.kinds.rules.dependencies import Read, Reads, affected_tasks
from standbysim.sim.kernel.kinds.rules.memo import add_memo
from standbysim.sim.kernel.kinds.rules.program import Program
from standbysim.sim.kernel.kinds.rules.translator import Translator
from standbysim.sim.kernel.memory import Members, Zeros, weak_cache


@dataclass(frozen=True)
class Linked:
    """A model's program, and the members of the machine (see `machine.py`) that describe it and its tasks."""

    program: Program
    members: Members
    sound: tuple[int, int]
    """The start of the routine of `rare.sound`, or -1 if there is none, and the register of its result."""


@dataclass(frozen=True)
class _Task:
    """A task: the start of its routine, and the inputs after whose change it must run again."""

    start: int
    reads: frozenset[Read]


@weak_cache
def linked(model: RulesModel) -> Linked:
    """Return the model's program and tasks.

    The tasks are numbered so that running one can make only later ones stale. The order is: variables that
    read no clock's phase (`early`), numbers of copies, the other variables (`late`), paces of clocks (speeds
    or total hazard rates), the update of `up` and of the hash of the recorded variables (the key), and the
    saving of the values that a script's `old(...)` reads in the next instant. The `late` variables must wait,
    because starting or stopping a copy changes the phase of its clock.

    A replication may wait for an event, such as a system failure, that can no longer occur.
    `reachable_events.possible_events` detects that, but it runs in Python and is slow. So it is called only
    after `wait_before_asking` instants. That number grows with the length of the program, so that the call
    costs little beside simulating those instants.
    """
    state_count, clocks, reads = len(model.state), model.clocks, Reads(model)
    computed = [index for index, rule in enumerate(model.formulas) if not isinstance(rule.node, tree.State)]
    late = [
        index for index in computed if any(read.register >= state_count for read in reads.variables[index])
    ]
    early = sorted(set(computed) - set(late))
    task_of = {index: task for task, index in enumerate(early)}
    task_of |= {index: task for task, index in enumerate(late, start=len(early) + len(clocks))}
    translator = Translator(model, task_of)
    program, registers = translator.program, translator.variable_registers

    variable_tasks, memos = _variable_tasks(
        model, translator, {index: reads.variables[index] for index in computed}
    )
    refresh_start = np.zeros(len(computed) + len(clocks), np.int64)
    for index, task in task_of.items():
        refresh_start[task] = program.position
        translator.formula(model.formulas[index], registers[index], refreshes=True)
        program.emit(codes.RETURN)
    scripts = [translator.script(clock.then, codes.END_SCRIPT) for clock in clocks]
    after_start = translator.script(model.after, codes.END_AFTER)
    sound = (program.position, translator.formula(model.sound)) if model.sound else (-1, 0)
    program.emit(codes.END_TASK)

    inputs_of = dict(zip(registers, reads.variables, strict=True))
    pace_tasks = [
        _Task(_pace_routine(translator, clock, index, state_count + index), reads.of(clock.speed, clock.rate))
        for index, clock in enumerate(clocks)
    ]
    tasks = [
        *(variable_tasks[index] for index in early),
        *(
            _Task(_copies_routine(translator, clock, index), reads.of(clock.running))
            for index, clock in enumerate(clocks)
        ),
        *(variable_tasks[index] for index in late),
        *pace_tasks,
        _Task(_key_routine(program, model), frozenset().union(*reads.variables)),
    ]
    for register in translator.old_registers:
        inputs = inputs_of.get(register, frozenset([Read(register)]))
        tasks.append(_Task(translator.save_old(register), inputs))
    affected, first_entry_input = affected_tasks(model, [task.reads for task in tasks])
    has_script = np.array(program.code)[scripts] != codes.END_SCRIPT
    members = {
        "up_register": registers[model.variables.index("up")] if model.up else -1,
        "code": np.array(program.finished_code()),
        "script_start": np.where(has_script, scripts, -1),
        "after_start": after_start,
        "wait_before_asking": max(4096, 64 * len(program.origins)),
        "tasks": len(tasks),
        "task_words": affected.shape[1],
        "task_start": np.array([task.start for task in tasks]),
        "refresh_start": refresh_start,
        "memos": np.array(memos, np.int64),
        "affected": affected,
        "is_phase_read": affected[state_count:][: len(clocks)].any(axis=1),
        "first_entry_input": first_entry_input,
        "has_constant_speed": np.array([not task.reads for task in pace_tasks]),
        "first_running_task": len(early),
        "first_pace_task": len(computed) + len(clocks),
        "variable_register": np.array(registers, np.int64),
        "ended_phase_register": translator.ended_phase,
        "ended_age_register": translator.ended_age,
        "sources": translator.sources,
        "happened_register": translator.happened,
        "asked_events": np.array([*sorted(translator.asked_events), -1]),
        "stale": Zeros(affected.shape[1]),
        "returns": Zeros(len(computed)),
    }
    return Linked(program, members, sound)


def _variable_tasks(
    model: RulesModel, translator: Translator, reads: dict[int, frozenset[Read]]
) -> tuple[dict[int, _Task], list[int]]:
    """Translate the variables in `reads`, and return their tasks and the memos of the long ones.

    Only the code of a formula shows whether it is long. So each gets a `LOOK_UP`, and a short one starts
    after it.
    """
    lists = {register for register, variable in enumerate(model.state) if variable.is_list}
    tasks: dict[int, _Task] = {}
    memos: list[int] = []
    program = translator.program
    for index, inputs in reads.items():
        look_up = program.emit(codes.LOOK_UP, len(memos))
        start = program.position
        result = translator.formula(model.formulas[index], translator.variable_registers[index])
        memo = add_memo(program, start, result, lists)
        if memo:
            program.emit(codes.REMEMBER, len(memos))
        program.emit(codes.END_TASK)
        tasks[index] = _Task(look_up if memo else start, inputs)
        memos += memo
    return tasks, memos


def _copies_routine(translator: Translator, clock: Clock, index: int) -> int:
    """Append the routine that sets the number of copies of the clock with this index. Return its start."""
    start = translator.program.position
    translator.program.emit(codes.SET_COPIES, index, translator.formula(clock.running))
    return start


def _pace_routine(translator: Translator, clock: Clock, index: int, phase_register: int) -> int:
    """Append the routine that sets the pace of the clock with this index, and return its start.

    A formula that is not needed is skipped, since it may then have no value. Neither formula is needed if no
    copy runs, so that the clock's phase is 0. The rate is not needed if the speed is 0.
    """
    program = translator.program
    start, speed, rate = program.position, program.constant(1.0), None
    has_speed = not (isinstance(clock.speed.node, tree.Constant) and clock.speed.node.value == 1)
    computes_rate = clock.rate is not None and not isinstance(clock.rate.node, tree.Constant)
    skips = [program.emit(codes.IF_EQUAL, 0, phase_register)] if has_speed or computes_rate else []
    program.origin = clock.speed, None
    if has_speed:
        speed = program.compute(codes.AS_SPEED, None, translator.formula(clock.speed))
        skips += [program.emit(codes.IF_EQUAL, 0, speed)] if computes_rate else []
    if clock.rate:
        rate = translator.formula(clock.rate)
    program.patch_jumps(skips)
    program.emit(codes.SET_PACE, index, speed, rate)
    return start


def _key_routine(program: Program, model: RulesModel) -> int:
    """Append the routine that updates `up` and the key, and return its start. Its errors concern `up`."""
    program.origin = model.up or model.after, None
    return program.emit(codes.SET_KEY)
