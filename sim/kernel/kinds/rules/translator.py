"""Translate the syntax tree of the kind "rules" into instructions for the interpreter.

Each formula and each script becomes a routine: a sequence of the instructions in `codes.py`. Every node of
the tree that computes something gets its own register (an entry of one array of floats), so no stack of
values is needed. Conditions become jumps, so that `and` and `or` stop as soon as their result is known.

There are two sorts of variable. A "state variable" is stored, and scripts change it. A plain "variable" is
the value of a named formula. In a script, `old(x)` is the value of x before the current instant (the time at
which the scripts run), and `take(queue)` removes the first entry of a list. `model/kinds/rules/tree.py`
describes all the nodes.
"""

from standbysim.model.kinds.rules import tree
from standbysim.model.kinds.rules.data import RulesModel
from standbysim.sim.kernel.kinds.rules import codes
from standbysim.sim.kernel.kinds.rules.program import Program
from standbysim.sim.kernel.kinds.rules.rounding import Fractions

_OPERATIONS = {
    **{"+": codes.ADD, "-": codes.SUBTRACT, "*": codes.MULTIPLY, "/": codes.DIVIDE},
    **{"//": codes.FLOOR_DIVIDE, "%": codes.MODULO, "**": codes.POWER, "min": codes.MIN, "max": codes.MAX},
    **{"abs": codes.ABS, "floor": codes.FLOOR, "ceil": codes.CEIL},
    **{"sqrt": codes.SQRT, "exp": codes.EXP, "log": codes.LOG},
}
_REDUCTIONS = {"len": codes.LENGTH, "sum": codes.SUM, "min": codes.LIST_MIN, "max": codes.LIST_MAX}
_BINARY_NODES = {tree.Index: codes.ENTRY, tree.Occurrences: codes.OCCURRENCES, tree.Binomial: codes.BINOMIAL}
_LIST_CHANGES = {"push": codes.PUSH, "remove": codes.REMOVE, "clear": codes.CLEAR}
_TESTS = {"==": codes.EQUAL, "!=": codes.UNEQUAL, "<": codes.LESS, "<=": codes.AT_MOST}
_JUMPS = {"==": codes.IF_EQUAL, "!=": codes.IF_UNEQUAL, "<": codes.IF_LESS, "<=": codes.IF_AT_MOST}
_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class Translator:
    """A translator that appends the routines of one model to its `program`."""

    def __init__(self, model: RulesModel, variable_tasks: dict[int, int]) -> None:
        """Allocate a register for each state variable, for the phase of each clock, and for each variable.

        `variable_tasks` gives for each variable the number of the task that recomputes it when its inputs
        have changed (see `linking.py`). A variable that is only another name for a state variable has no
        task, and shares that state variable's register.
        """
        self.program = program = Program((model.after, None))
        program.state_registers(*[0.0] * (len(model.state) + len(model.clocks)))
        for register, variable in enumerate(model.state):
            initial = variable.initial
            program.state[register] = program.state_list(initial) if isinstance(initial, tuple) else initial
        self.variable_registers = [
            formula.node.index if isinstance(formula.node, tree.State) else program.state_registers(0.0)
            for formula in model.formulas
        ]
        self.ended_phase = program.new_register()
        self.ended_age = program.new_register()
        self.sources = 2 * len(model.clocks) + 1
        """The number of random number generators: one for each clock, each script, and each `sample`.

        With its own generator, a `sample` that needs more random numbers does not disturb other draws.
        """
        self.happened = program.working_registers(*[0.0] * len(model.events))
        self.asked_events: set[int] = set()
        """The events about which a script asks with `happened`."""
        self.old_registers: dict[int, tuple[int, bool]] = {}
        """For each register that `old` reads: where its previous value is kept, and whether it is a list."""
        self._first_phase, self._tasks = len(model.state), variable_tasks
        self._fractions = Fractions(model)
        self._locals: list[int] = []
        self._in_old = self._may_be_stale = self._takes = False

    def formula(self, formula: tree.Formula, into: int | None = None, *, refreshes: bool = False) -> int:
        """Append the code of a formula, and return the register of its result. The caller ends the routine.

        Only a variable's formula is given a register `into`. With `refreshes`, the code first recomputes
        any variable that it reads and that is out of date, so a script can call it at any time. Without it,
        the code is faster, but may run only when all its inputs are up to date.
        """
        self.program.origin = formula, None
        self._may_be_stale, self._takes = refreshes, False
        return self._value(formula.node, into)

    def script(self, script: tree.Script, end: int) -> int:
        """Translate a script into a routine whose last operation is `end`, and return its start."""
        start, self.program.origin = self.program.position, (script, None)
        self._locals = [self.program.new_register() for _ in script.locals]
        self._may_be_stale = True
        self._takes = any(isinstance(node, tree.Take) for node in tree.walk(script.body))
        self._statements(script.body)
        self.program.emit(end)
        return start

    def save_old(self, register: int) -> int:
        """Append the routine of a task that saves a register's value for `old`, and return its start."""
        old, is_list = self.old_registers[register]
        start = self.program.emit(codes.COPY_LIST if is_list else codes.MOVE, old, register, old)
        self.program.emit(codes.END_TASK)
        return start

    def _statements(self, body: tuple[tree.Statement, ...]) -> None:
        for statement in body:
            self.program.origin = self.program.origin[0], statement.line
            self._statement(statement)

    def _statement(self, statement: tree.Statement) -> None:
        program, value = self.program, self._value
        match statement:
            case tree.Assign(target=tree.Local(slot)):
                value(statement.value, self._locals[slot])
            case tree.Assign(target=tree.State(index)):
                self._store(index, statement.value)
            case tree.AssignEntry(_, target, position, None, new):
                program.emit(codes.SET_ENTRY, target.index, value(new), value(position))
            case tree.AssignEntry(_, target, position, str(operator), operand):
                index_register = value(position)
                entry = program.compute(codes.ENTRY, None, target.index, index_register)
                program.compute(_OPERATIONS[operator], entry, entry, value(operand))
                program.emit(codes.SET_ENTRY, target.index, entry, index_register)
            case tree.If():
                self._if(statement)
            case tree.Count():
                program.emit(codes.COUNT, statement.event, value(statement.times))
            case tree.ChangeList(_, "take", target):
                program.compute(codes.TAKE, None, target.index)
            case tree.ChangeList(_, action, target, entry_node):
                program.emit(_LIST_CHANGES[action], target.index, value(entry_node) if entry_node else None)
            case tree.Restart():
                program.emit(codes.RESTART_ONE if statement.one else codes.RESTART, statement.clock)
            case tree.Start():
                program.emit(codes.START_AT_AGE, statement.clock, value(statement.age))
            case tree.SetPhase():
                program.emit(codes.SET_PHASE, statement.clock, value(statement.value))

    def _store(self, variable: int, node: tree.Node) -> None:
        """Append an assignment to a state variable. `STORE` itself can add a constant, as in `x += 1`."""
        subtracted = 0.0
        match node:
            case tree.Arithmetic(first, (("+" | "-" as sign, tree.Constant(float(number))),)):
                if 0 < number <= tree.MAX_STATE_VALUE:
                    node, subtracted = first, number if sign == "-" else -number
        self.program.emit(codes.STORE, variable, self._value(node), self.program.constant(subtracted))

    def _if(self, statement: tree.If) -> None:
        done = []
        for branch in statement.branches:
            self.program.origin = self.program.origin[0], branch.line
            failed = self._jumps(branch.test, False)
            self._statements(branch.body)
            if statement.otherwise or branch is not statement.branches[-1]:
                done.append(self.program.jump())
            self.program.patch_jumps(failed)
        self._statements(statement.otherwise)
        self.program.patch_jumps(done)

    def _value(self, node: tree.Node, into: int | None = None) -> int:
        """Append the code that evaluates a node, and return the register of the result.

        If `into` is given, the result goes there. It is written last, so the node may itself read `into`, as
        in `x = x + 1`. An omitted operand is 0, so `not x` becomes x == 0.

        In a script with `take`, the value of a variable is copied. In `v * (take(queue) + v)`, for example, v
        may depend on the list, and recomputing it must not overwrite a value that is still needed.
        """
        program, value = self.program, self._value
        match node:
            case tree.ClockPhase(clock):
                phase = self._old_or_current(self._first_phase + clock)
                return program.compute(codes.PHASE, into, phase, program.constant(clock))
            case tree.Index(first, second) | tree.Occurrences(first, second) | tree.Binomial(first, second):
                return program.compute(_BINARY_NODES[type(node)], into, value(first), value(second))
            case tree.Arithmetic(first, steps):
                register = value(first)
                for number, (operator, operand) in enumerate(steps, start=1):
                    target = into if number == len(steps) else None
                    register = program.compute(_OPERATIONS[operator], target, register, value(operand))
                return register
            case tree.Function(name, (argument,)):
                return program.compute(_OPERATIONS[name], into, value(argument))
            case tree.Function(name, arguments):
                register, *others, last = map(value, arguments)
                for other in others:
                    register = program.compute(_OPERATIONS[name], None, register, other)
                return program.compute(_OPERATIONS[name], into, register, last)
            case tree.Comparison(first, ((relation, second),)):
                test, x, y = _ordered(*self._as_comparison(node, value(first), relation, value(second)))
                return program.compute(_TESTS[test], into, x, y)
            case tree.Not(operand):
                return program.compute(codes.EQUAL, into, value(operand))
            case tree.Comparison() | tree.Logic():
                return value(tree.Conditional(node, tree.Constant(1.0), tree.Constant(0.0)), into)
            case tree.Conditional(condition, then, otherwise):
                into, failed = program.new_register() if into is None else into, self._jumps(condition, False)
                value(then, into)
                done = program.jump()
                program.patch_jumps(failed)
                value(otherwise, into)
                program.patch_jumps([done])
                return into
            case tree.Reduction(reduction, of):
                return program.compute(_REDUCTIONS[reduction], into, value(of))
            case tree.Old(operand):
                self._in_old = True
                register = value(operand, into)
                self._in_old = False
                return register
            case tree.Chance(operand):
                return program.compute(codes.CHANCE, into, value(operand))
            case tree.Draw(operand):
                return program.compute(codes.DRAW, into, value(operand))
            case tree.Take(taken_from):
                return program.compute(codes.TAKE, into, taken_from.index)
            case tree.ClockAge(clock):
                return program.compute(codes.AGE, into, program.constant(clock))
            case tree.Now():
                return program.compute(codes.NOW, into, program.zero)
            case tree.Sample(index):
                source, self.sources = program.constant(self.sources), self.sources + 1
                return program.compute(codes.SAMPLE, into, program.constant(index), source)
        register = self._register(node)
        must_copy = into is not None or (self._takes and isinstance(node, tree.Variable))
        return program.compute(codes.MOVE, into, register) if must_copy else register

    def _register(self, node: tree.Node) -> int:
        """Return the register of a node whose value is stored rather than computed, such as a variable."""
        match node:
            case tree.Constant(value):
                return self.program.constant(value)
            case tree.State(index, _, rank):
                return self._old_or_current(index, rank == tree.LIST)
            case tree.Variable(index):
                if self._may_be_stale and not self._in_old and index in self._tasks:
                    self.program.emit(codes.REFRESH, self._tasks[index])
                return self._old_or_current(self.variable_registers[index])
            case tree.Local(slot):
                return self._locals[slot]
            case tree.Happened(event):
                self.asked_events.add(event)
                return self.happened + event
            case tree.ListOf(entries):
                header, first = self.program.working_list([0.0] * len(entries))
                for register, entry in enumerate(entries, start=first):
                    self._value(entry, register)
                return self.program.constant(header)
            case tree.EndedPhase():
                return self.ended_phase
            case tree.EndedAge():
                return self.ended_age
        raise TypeError(f"the kernel does not know {node}")

    def _old_or_current(self, register: int, is_list: bool = False) -> int:
        """Return the register itself, or inside `old(...)` the register that keeps its previous value."""
        if not self._in_old:
            return register
        if register not in self.old_registers:
            old = self.program.state_registers(self.program.state_list(()) if is_list else 0.0)
            self.old_registers[register] = old, is_list
        return self.old_registers[register][0]

    def _jumps(self, node: tree.Node, when: bool) -> list[int]:
        """Append the code for a condition, and return the jumps that are taken if its truth equals `when`.

        The caller sets the targets of those jumps. In the other case the program continues with the next
        instruction. `deciding` is the truth value with which one operand decides the whole condition: True
        for `or`, and False for `and` or a chain such as a < b < c. The `early` jumps are taken in that case,
        and the `late` ones belong to the last operand.
        """
        program = self.program
        match node:
            case tree.Not(operand):
                return self._jumps(operand, not when)
            case tree.Logic(operator, (*others, last)):
                deciding = operator == "or"
                early = [jump for operand in others for jump in self._jumps(operand, deciding)]
                late = self._jumps(last, when)
            case tree.Comparison(first, links):
                deciding, early, left = False, [], self._value(first)
                for number, (relation, operand) in enumerate(links, start=1):
                    right = self._value(operand)
                    holds = when and number == len(links)
                    early.append(self._jump_if(*self._as_comparison(node, left, relation, right), holds))
                    left = right
                late = [early.pop()]
            case _:
                return [self._jump_if("!=", self._value(node), program.zero, when)]
        if deciding == when:
            return early + late
        program.patch_jumps(early)
        return late

    def _as_comparison(
        self, node: tree.Comparison, left: int, relation: str, right: int
    ) -> tuple[str, int, int]:
        """Return one link of the comparison `node` as an exact test, (relation, left, right).

        A link is one relation of a chain: a < b <= c has the links a < b and b <= c. If an operand may be a
        fraction, `SNAP` first replaces left by right if they are nearly equal (see `rounding.py`). `x in
        list` becomes the test that the number of occurrences of x is not 0.
        """
        if relation not in ("in", "not in"):
            if any(map(self._fractions.may_occur, (node.first, *(operand for _, operand in node.links)))):
                left = self.program.compute(codes.SNAP, None, left, right)
            return relation, left, right
        occurrences = self.program.compute(codes.OCCURRENCES, None, right, left)
        return "!=" if relation == "in" else "==", occurrences, self.program.zero

    def _jump_if(self, relation: str, left: int, right: int, holds: bool) -> int:
        """Append a jump that is taken if the truth of the comparison equals `holds`. Return its position."""
        relation, left, right = _ordered(relation if holds else _OPPOSITE[relation], left, right)
        return self.program.emit(_JUMPS[relation], 0, left, right)


def _ordered(relation: str, left: int, right: int) -> tuple[str, int, int]:
    """Rewrite > and >= as < and <=, by exchanging the operands."""
    return (relation.replace(">", "<"), right, left) if ">" in relation else (relation, left, right)
