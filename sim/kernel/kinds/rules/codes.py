"""The instructions of the interpreter for the kind "rules", and other shared integer codes.

Python code uses these codes to build a program, and compiled code uses them to run it. A register holds one
float. A routine is a sequence of instructions that computes a formula or runs a script. A clock can run
several copies at once, such as one life for each unit. An instant is a time at which one or more clocks
expire.

The order of the operations matters, because `interpreter.py` recognises some groups by their range of codes.
"""

WIDTH = 4
"""The integers in one instruction: the operation, a number `a`, and the registers of the operands x and y."""

# These operations store their result in register `a`. The value of a list is the index of the first register
# of its header, and a matrix is a list of lists.
MOVE, ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, EQUAL, UNEQUAL, LESS, AT_MOST = range(11)
LENGTH, ENTRY, PHASE, CHANCE = range(11, 15)
"""ENTRY is x[y]. PHASE gives x, which holds the phase of clock y, but is an error if several copies of that
clock run. CHANCE is 1 with probability x, and otherwise 0.
"""
FLOOR_DIVIDE, MODULO, POWER, ABS, FLOOR, CEIL, SQRT, EXP, LOG, SNAP, AS_SPEED = range(15, 26)
"""SNAP is y if x differs from y only by a rounding error, and otherwise x (see `rounding.py`). AS_SPEED is x,
but is an error if x cannot be the speed of a clock.
"""
SUM, LIST_MIN, LIST_MAX, OCCURRENCES, BINOMIAL, DRAW, TAKE = range(26, 33)
"""OCCURRENCES counts y in list x. BINOMIAL has x trials of probability y. DRAW picks a position with the
probabilities in list x. TAKE removes the first entry of list x, and gives that entry.
"""
AGE, NOW, SAMPLE = range(33, 36)
"""AGE is the age of the only copy of clock x, and NOW is the time. SAMPLE draws from the model's
distribution number x, with the random number generator y.
"""
# These operations jump to instruction `a` if x and y have the named relation.
IF_EQUAL, IF_UNEQUAL, IF_LESS, IF_AT_MOST = range(36, 40)
# REFRESH calls the routine of the variable with task `a` if its inputs have changed. RETURN ends that call.
REFRESH, RETURN = range(40, 42)
# These operations change the state variable, event or clock `a`. COPY_LIST copies list x into list y.
# STORE stores x - y, where y is a constant that is too small to cause an overflow.
STORE, COUNT, SET_ENTRY, PUSH, REMOVE, CLEAR, COPY_LIST, RESTART, RESTART_ONE, SET_PHASE = range(42, 52)
START_AT_AGE = 52
"""This operation starts a copy of clock `a`, with the age x."""
LOOK_UP, REMEMBER = range(53, 55)
"""LOOK_UP ends a task early if the table of memo `a` has its result. REMEMBER stores that result there."""

# The remaining operations end a routine, and lead to the next one.
END_SCRIPT, END_AFTER = range(55, 57)
"""The end of the script of a clock, and the end of the script `[after]`, which follows those scripts."""
END_TASK, SET_COPIES, SET_PACE, SET_KEY = range(57, 61)
"""The ends of tasks. A task is a routine that runs again when a value that it reads has changed.

END_TASK does nothing more. SET_COPIES makes x copies of clock `a` run. SET_PACE sets the pace of clock `a`
from its speed x and its rate y. SET_KEY updates `up` and the hash of the recorded variables (the key).
"""
STOP = 61
"""This operation leaves the interpreter."""
EXIT = 0
"""The position of the only `STOP`, which is the first instruction of every program."""

OF_PHASES, OF_RATE, PROCESS, TIMED, AGED = range(5)
"""The types of clock: a phase-type duration, a rate, an arrival process, and any other duration.

A duration of either sort is `AGED` instead if a script reads or sets its age. The types from `TIMED` on keep
each copy separately.
"""

SIZE, START, SPACE_START, SPACE_END = range(4)
"""The registers of a list's header: its length, its first entry, and the bounds of its allocated space."""

# The errors that stop a replication. `host_callbacks.py` has their messages.
NO_MEMORY, BY_ZERO, NOT_FINITE, BAD_POSITION, EMPTY, ABSENT, TOO_LONG, BAD_PROBABILITY, BAD_SUM = range(1, 10)
BAD_COUNT, BAD_TRIALS, SEVERAL_RUN, NOT_ONE_RUNS, BAD_PHASE, BAD_STATE, BAD_UP = range(10, 17)
BAD_RUNNING, SEVERAL_PROCESSES, TOO_MANY_RUN, TOO_MANY_END, NEGATIVE, BAD_STEP_SPEED = range(17, 23)
SEVERAL_AGES, NEGATIVE_AGE, BAD_STEP_AGE, TOO_OLD, TOO_MANY_STEPS = range(23, 28)

MAX_TIMED_COPIES = 10**7
"""The maximum number of copies of a `TIMED` or `AGED` clock. Each takes 32 or 56 bytes of memory."""
MAX_SCRIPTS_AT_ONCE = 10**8
"""The maximum number of runs of one script in one instant. Ctrl-C cannot interrupt them, hence the limit."""
