"""A builder of programs for the interpreter of the kind "rules".

A program is a flat list of integers, four for each instruction (see `codes.py`). The instructions work on
registers, the entries of one array of floats. A list is a range of registers, with a header that holds its
length and its start. The header of a list that can grow also holds the two bounds of its allocated space (see
`lists.py`).
"""

from collections.abc import Sequence
from typing import Any

from standbysim.model.kinds.rules.tree import Formula, Script
from standbysim.sim.kernel.kinds.rules import codes

Origin = tuple[Formula | Script, int | None]
"""The formula or script from which an instruction came, and for a script the line. Error messages use it."""


class Program:
    """A program under construction: its instructions, their origins, and the registers' initial values.

    Registers from 0 up hold the state, and are reset for each replication. Registers from -1 down are working
    registers, which hold constants and temporary values.
    """

    def __init__(self, origin: Origin) -> None:
        self.code: list[int] = []
        self.origins: list[Origin] = []
        self.origin = origin
        self.state: list[float] = []
        """The initial values of the registers from 0 up."""
        self.working: list[float] = []
        """The initial values of the registers from -1 down."""
        self._constants: dict[Any, int] = {}
        self.zero = self.constant(0.0)
        self.emit(codes.STOP)

    def state_registers(self, *values: float) -> int:
        """Allocate consecutive state registers with these initial values, and return the first index."""
        self.state += values
        return len(self.state) - len(values)

    def working_registers(self, *values: float) -> int:
        """Allocate consecutive working registers with these initial values, and return the first index."""
        self.working += reversed(values)
        return -len(self.working)

    def new_register(self) -> int:
        """Allocate a register for a temporary value."""
        return self.working_registers(0.0)

    def state_list(self, entries: Sequence[float]) -> int:
        """Allocate a list that can grow, and return the index of its header."""
        start = self.state_registers(*entries)
        return self.state_registers(len(entries), start, start, start + len(entries))

    def working_list(self, entries: Sequence[float]) -> tuple[int, int]:
        """Allocate a list of fixed length, and return the indices of its header and of its first entry."""
        start = self.working_registers(*entries)
        return self.working_registers(len(entries), start), start

    def constant(self, value: Any) -> int:
        """Return the register that holds a constant number, list or matrix."""
        if value not in self._constants:
            self._constants[value] = self.working_registers(self._stored(value))
        return self._constants[value]

    def _stored(self, value: Any) -> float:
        """Return what a register holds for a constant: the number itself, or the index of a list's header."""
        return self.working_list([*map(self._stored, value)])[0] if isinstance(value, tuple) else value

    @property
    def position(self) -> int:
        """The position of the next instruction that will be appended."""
        return len(self.code)

    def emit(self, operation: int, a: int = 0, x: int | None = None, y: int | None = None) -> int:
        """Append an instruction, and return its position.

        `x` and `y` are the registers of the operands, and an omitted one is the constant 0. `a` is the
        register of the result, the target of a jump, or the index of what the instruction acts on, such as an
        event.
        """
        self.code += operation, a, self.zero if x is None else x, self.zero if y is None else y
        self.origins.append(self.origin)
        return len(self.code) - codes.WIDTH

    def compute(self, operation: int, into: int | None, x: int, y: int | None = None) -> int:
        """Append an instruction that computes a value, and return its register: `into`, or a new one."""
        into = self.new_register() if into is None else into
        self.emit(operation, into, x, y)
        return into

    def jump(self) -> int:
        """Append a jump that is always taken (if 0 equals 0), and return its position."""
        return self.emit(codes.IF_EQUAL)

    def patch_jumps(self, jumps: Sequence[int]) -> None:
        """Make the jumps at these positions lead to the next instruction that will be appended."""
        for at in jumps:
            self.code[at + 1] = self.position

    def finished_code(self) -> list[int]:
        """Return the instructions, with needless jumps left out (jump threading).

        A jump that leads to an unconditional jump gets the target of that one. An unconditional jump to the
        end of a routine becomes a copy of that end. All jumps lead forwards, so one pass backwards is enough.
        """
        code, always = self.code.copy(), (codes.IF_EQUAL, self.zero, self.zero)
        for at in reversed(range(0, len(code), codes.WIDTH)):
            operation, target, x, y = code[at : at + codes.WIDTH]
            if not codes.IF_EQUAL <= operation <= codes.IF_AT_MOST:
                continue
            if (code[target], code[target + 2], code[target + 3]) == always:
                target = code[at + 1] = code[target + 1]
            if (operation, x, y) == always and code[target] >= codes.END_SCRIPT:
                code[at : at + codes.WIDTH] = code[target : target + codes.WIDTH]
        return code
