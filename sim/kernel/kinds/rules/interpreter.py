"""The interpreter that runs the formulas and scripts of the kind "rules".

`codes.py` lists the instructions. Each has an operation, a number `a`, and two operands x and y that are read
from registers, the entries of one array of floats. `a` is the register of the result, the target of a jump,
or the index of what the instruction changes. A routine is the sequence of instructions of one formula or
script. Within a routine, no instruction jumps backwards. `REFRESH` calls the routine of a variable that is
out of date, and `RETURN` returns from it. So every routine ends, given that no variable depends on itself.
`scripts.py` and `tasks.py` say which routine comes next.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`. An instant is a time at which
one or more clocks expire.
"""

import math

import numpy as np

from standbysim.model.kinds.rules.tree import MAX_STATE_VALUE
from standbysim.sim.kernel.draws import bernoulli
from standbysim.sim.kernel.events import count
from standbysim.sim.kernel.kinds.rules import codes, copies, lists, memo, scripts, single, tasks
from standbysim.sim.kernel.kinds.rules.basics import (
    as_count,
    as_integer,
    as_probability,
    fail,
    make_fresh,
    mark_changed,
)
from standbysim.sim.kernel.kinds.rules.counted import binomial
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.kinds.rules.real_values import real_value
from standbysim.sim.kernel.kinds.rules.rounding import divide, snap, snap_to_whole
from standbysim.sim.kernel.memory import Floats, inline, jit, outline
from standbysim.sim.kernel.processor import rarely


@jit
def run(m: RulesMachine, at: int) -> None:
    """Run the routine at position `at`, then the scripts that follow it, and then the stale tasks.

    The last instruction of each routine leads to the next routine, because leaving and entering this function
    would cost as much as several instructions.

    `REFRESH` calls the routine of a variable whose value is stale (out of date), and `m.returns` is the stack
    of those calls. After an error, the positions of the failed instruction and of its outermost caller are
    stored.

    A call uses one unit of `m.work_left`, plus one for every 8 instructions. The main loop in
    `kernel/loop.py` returns to Python when that work is used up, so that Ctrl-C is noticed.
    """
    if m.error:
        return
    code, registers, depth, steps = m.code, m.registers, 0, 0
    while True:
        operation, a, x, y = code[at], code[at + 1], registers[code[at + 2]], registers[code[at + 3]]
        steps += 1
        if operation == codes.IF_EQUAL:
            at = _jump_if(not _differ(x, y), a, at)
        elif operation == codes.IF_UNEQUAL:
            at = _jump_if(_differ(x, y), a, at)
        elif operation == codes.IF_LESS:
            at = _jump_if(x < y, a, at)
        elif operation == codes.IF_AT_MOST:
            at = _jump_if(x <= y, a, at)
        elif operation == codes.REFRESH:
            if m.stale[a >> 6] >> (a & 63) & 1:
                m.returns[depth] = at
                at, depth = m.refresh_start[a], depth + 1
            else:
                at += codes.WIDTH
        elif operation == codes.RETURN:
            depth -= 1
            make_fresh(m, code[m.returns[depth] + 1])
            at = m.returns[depth] + codes.WIDTH
        elif operation == codes.STOP:
            m.work_left -= 1 + (steps >> 3)
            return
        elif operation == codes.END_SCRIPT:
            at = scripts.next_script(m)
        elif operation == codes.END_AFTER:
            at = scripts.check_state(m) if rarely(m.needs_rounding != 0) else tasks.next_task(m)
        elif operation == codes.END_TASK:
            at = tasks.next_task(m)
        elif operation == codes.LOOK_UP:
            at = tasks.next_task(m) if memo.look_up(m, a) else at + codes.WIDTH
        elif operation == codes.SET_COPIES:
            tasks.set_copies(m, a, x)
            at = _after_task(m, at)
        elif operation == codes.SET_PACE:
            tasks.set_pace(m, a, x, y)
            at = _after_task(m, at)
        elif operation == codes.SET_KEY:
            tasks.set_up_and_key(m)
            at = _after_task(m, at)
        elif _execute(m, registers, operation, a, x, y, at):
            at += codes.WIDTH
        else:
            m.error_at, m.error_caller = at, m.returns[0] if depth else at
            return


@inline
def _after_task(m: RulesMachine, at: int) -> int:
    """Return the position at which to go on after the instruction at `at`, which ends a task and may fail."""
    if rarely(m.error != 0):
        m.error_at = m.error_caller = at
        return codes.EXIT
    return tasks.next_task(m)


@inline
def _differ(x: float, y: float) -> bool:
    """Return x != y for numbers that are not NaN. The processor needs one branch for this, and two for !=."""
    return (x < y) | (x > y)


@inline
def _jump_if(condition: bool, target: int, at: int) -> int:
    """Return the position of the next instruction.

    `rarely` tells the compiler that a condition is seldom true. That is not so here, but it makes the
    compiler use a branch, so that the processor predicts the next instruction and does not wait for the
    comparison.
    """
    return target if rarely(condition) else at + codes.WIDTH


@inline
def _execute(m: RulesMachine, registers: Floats, operation: int, a: int, x: float, y: float, at: int) -> bool:
    """Carry out an instruction that does not jump, and return whether it succeeded.

    The frequent operations are tested one by one, because the compiler turns such tests into a single jump
    through a table. Those that cannot fail skip the checks.
    """
    if operation == codes.MOVE:
        registers[a] = x
    elif operation == codes.EQUAL:
        registers[a] = 1.0 * (x == y)
    elif operation == codes.UNEQUAL:
        registers[a] = 1.0 * (x != y)
    elif operation == codes.LESS:
        registers[a] = 1.0 * (x < y)
    elif operation == codes.AT_MOST:
        registers[a] = 1.0 * (x <= y)
    elif operation == codes.MIN:
        registers[a] = min(x, y)
    elif operation == codes.MAX:
        registers[a] = max(x, y)
    elif operation == codes.LENGTH:
        registers[a] = registers[int(x) + codes.SIZE]
    elif operation == codes.ADD:
        return _keep(m, a, x + y)
    elif operation == codes.SUBTRACT:
        return _keep(m, a, x - y)
    elif operation == codes.MULTIPLY:
        return _keep(m, a, x * y)
    elif operation == codes.ENTRY:
        return _keep(m, a, registers[lists.entry_register(m, int(x), y)]) and not m.error
    elif operation == codes.PHASE:
        return _keep(m, a, x if x >= 0 else fail(m, codes.SEVERAL_RUN, x, y)) and not m.error
    elif operation == codes.CHANCE:
        chance = x if 0 <= x <= 1 else as_probability(m, x)
        return _keep(m, a, 1.0 * bernoulli(m, m.source, chance, 1 - chance)) and not m.error
    elif operation == codes.STORE:
        if _differ(registers[a], x - y):
            registers[a] = x - y
            mark_changed(m, a)
            _check_whole(m, a, x - y, at)
    elif operation == codes.COUNT:
        times = 1.0 if x == 1 else as_count(m, x, codes.BAD_COUNT)
        registers[m.happened_register + a] += times
        count(m, a, times)
        return not m.error
    elif operation == codes.RESTART:
        return _restart(m, a, False)
    elif operation == codes.RESTART_ONE:
        return _restart(m, a, True)
    else:
        return _execute_other(m, operation, a, x, y, at)
    return True


@inline
def _restart(m: RulesMachine, clock: int, only_one: bool) -> bool:
    """Stop all copies of the clock, or one of them, so that new ones start. Return whether that succeeded."""
    if single.applies(m, clock):
        single.restart(m, clock)
        return True
    copies.restart(m, clock, only_one)
    return not m.error


@inline
def _execute_other(m: RulesMachine, operation: int, a: int, x: float, y: float, at: int) -> bool:
    """Do the work of `_execute` for the less frequent operations.

    Their code is not inlined, since the compiler would then prepare its constants at each call of `run`.
    """
    if operation < codes.IF_EQUAL:
        return _keep(m, a, _value(m, operation, x, y, at)) and not m.error
    _change(m, operation, a, x, y, at)
    return not m.error


@inline
def _keep(m: RulesMachine, register: int, value: float) -> bool:
    """Put a result into its register, unless it is not finite, which is an error. Return whether it did."""
    # The difference is NaN if the value is infinite or NaN. This is the shortest test for the processor.
    if rarely(math.isnan(value - value)):
        fail(m, codes.NOT_FINITE, value, 0.0)
        return False
    m.registers[register] = value
    return True


@outline
def _value(m: RulesMachine, operation: int, x: float, y: float, at: int) -> float:
    """Return the result of one of the other operations that compute a value."""
    if operation == codes.DIVIDE:
        return x / y if y else fail(m, codes.BY_ZERO, x, y)
    if operation == codes.DRAW:
        return lists.draw(m, m.source, int(x))
    if operation == codes.TAKE:
        mark_changed(m, m.code[at + 2])
        return lists.take(m, int(x))
    if operation == codes.BINOMIAL:
        return binomial(m, m.source, as_count(m, x, codes.BAD_TRIALS), as_probability(m, y))
    if operation == codes.AS_SPEED:
        return _as_speed(m, x)
    if rarely(operation >= codes.AGE):
        return real_value(m, operation, x, y)
    if operation >= codes.SUM:
        return lists.reduce(m, operation, int(x), y)
    return _function(m, operation, x, y)


@inline
def _as_speed(m: RulesMachine, value: float) -> float:
    """Return the value as a speed, which must be at least 0, and in discrete time 0 or 1."""
    if not m.discrete:
        return value if value >= 0 else fail(m, codes.NEGATIVE, value, 0.0)
    speed = as_integer(value, 0.0, 1.0)
    return speed if speed >= 0 else fail(m, codes.BAD_STEP_SPEED, value, 0.0)


@outline
def _function(m: RulesMachine, operation: int, x: float, y: float) -> float:
    """Return the result of one of the less frequent mathematical operations, which are not inlined."""
    if operation == codes.SNAP:
        return snap(x, y)
    if operation in (codes.FLOOR_DIVIDE, codes.MODULO):
        return divide(x, y, operation == codes.MODULO) if y else fail(m, codes.BY_ZERO, x, y)
    if operation == codes.POWER:
        return x**y
    if operation == codes.ABS:
        return abs(x)
    if operation == codes.FLOOR:
        return np.floor(snap_to_whole(x))
    if operation == codes.CEIL:
        return np.ceil(snap_to_whole(x))
    if operation == codes.SQRT:
        return math.sqrt(x)
    return math.exp(x) if operation == codes.EXP else math.log(x)


@outline
def _change(m: RulesMachine, operation: int, a: int, x: float, y: float, at: int) -> None:
    """Carry out an operation that changes the state variable or clock with index `a`.

    There are two exceptions. `COPY_LIST` finds its two lists through x and y, and `REMEMBER` changes a memo.
    """
    if operation == codes.SET_PHASE:
        copies.set_phase(m, a, x)
    elif operation == codes.COPY_LIST:
        lists.copy(m, int(x), int(y))
    elif operation == codes.REMEMBER:
        memo.remember(m, a)
    elif rarely(operation == codes.START_AT_AGE):
        copies.start_at_age(m, a, x)
    else:
        _change_list(m, operation, int(m.registers[a]), x, y)
        mark_changed(m, lists.entry_input(m, a, y) if operation == codes.SET_ENTRY else a)
        _check_whole(m, a, x, at)


@inline
def _change_list(m: RulesMachine, operation: int, target: int, value: float, position: float) -> None:
    """Carry out an operation that changes the list whose header starts at register `target`."""
    if operation == codes.SET_ENTRY:
        register = lists.entry_register(m, target, position)
        if not m.error:
            m.registers[register] = value
    elif operation == codes.PUSH:
        lists.push(m, target, value)
    elif operation == codes.REMOVE:
        lists.remove(m, target, value)
    else:
        m.registers[target + codes.SIZE] = 0.0


@inline
def _check_whole(m: RulesMachine, variable: int, value: float, at: int) -> None:
    """Note if a value that was stored in a state variable is not a valid integer, unless that is real.

    A valid value is an integer from 0 to `MAX_STATE_VALUE`. Another value is allowed during an instant. At
    the end of the instant it is rounded or is an error.
    """
    if not (value == np.rint(value) and 0 <= value <= float(MAX_STATE_VALUE)) and not m.is_real[variable]:
        m.needs_rounding, m.stored_at[variable] = 1, at
