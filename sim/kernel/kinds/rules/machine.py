"""The tables and the state of a simulation of the kind "rules".

The user's formulas and scripts are routines of a program that works on an array of numbers, the registers
(see `codes.py`). Scripts change the state variables, and a plain "variable" is the value of a named formula.
A task recomputes something that depends on the state. It is stale from a change of its inputs until it has
run again.

A clock can run several copies at once. They are either counted by phase (`counted.py`), or timed one by one
(`timed.py`). An instant is a time at which one or more clocks expire.

A clock's *speed* is the user's formula for how fast its time passes. One counted copy leaves its phase at the
rate `hazard` times `factor`, and `pace` is the sum of these rates over the copies. A clock is *suspended*
from a change of its copies until its pace has been computed again in the same instant.

Rules can read a clock's phase. It is 0 if no copy runs, and reading it is an error if several run. If the
user wrote no phases, because the duration is not phase-type or is a phase-type approximation, the phase of a
single copy reads as 1.
"""

from standbysim.sim.kernel.machine import Machine
from standbysim.sim.kernel.memory import Flags, Floats, Ints, ReadOnly


class RulesMachine(Machine):
    """The members that the machine (see `kernel/machine.py`) has in addition for this kind.

    Between instants, the registers from 0 up to `used` hold all the state that is special to this kind.
    """

    # The program and its tasks (see `linking.py`).
    code: Ints  # the instructions
    script_start: Ints  # by clock: the position of the first instruction of its script, or -1 if it has none
    after_start: int  # the same for the script `[after]`, which always has a routine
    tasks: int  # the number of tasks
    task_words: int  # the number of 64-bit words that hold one bit for each task
    task_start: Ints  # by task: the start of its routine
    memos: Ints  # the descriptions of the tables of earlier results (see `memo.py`)
    refresh_start: Ints  # by task of a variable: the start of the routine that `REFRESH` calls
    affected: Ints  # by input (see `dependencies.py`): a bit for each task that reads it
    first_entry_input: Ints  # by state variable: the input for the first entry of its list
    state_count: int  # the number of state variables
    is_list: Flags  # by state variable
    is_real: Flags  # by state variable
    variable_register: Ints  # by variable: the register of its value
    up_register: int  # the register of the variable `up`, or -1 if the model has none
    up: int  # whether the system works
    failure_event: int  # the event that is counted when `up` becomes 0
    restart_event: int
    ended_phase_register: int  # the register that tells a script from which phase its copy ended
    ended_age_register: int  # the register that tells a script at which age its copy ended
    happened_register: int  # the first of the registers that count each event in the current instant
    asked_events: Ints  # the events whose registers a script reads, so that they must be reset, then -1
    followed_registers: Ints  # the registers of the variables that the recorded expressions use, then -1

    # The clocks. Each has a row for its initial distribution, then one for each phase (`kernel/rows.py`).
    clocks: int
    clock_type: Ints  # by clock: its type (see `codes.py`)
    first_row: Ints
    phases: Ints  # by clock: its number of phases
    hides_phases: Flags  # by clock: whether the user wrote no phases, so that its phase reads as 1
    is_phase_read: Flags  # by clock: whether any task reads its phase
    has_constant_speed: Flags  # by clock: whether its speed and rate never change
    hazard: Floats  # by row: the rate of leaving, or in discrete time -log(probability of staying)
    first_running_task: int  # the task that sets the number of copies of clock 0
    first_pace_task: int  # the task that sets the pace of clock 0

    # Ages (see `aged.py` and `age_tables.py`) and samples.
    copy_size: ReadOnly  # the number of registers for one copy in the heap of a timed clock
    odometer: Floats  # by clock: the integral of its speed over time, up to `odometer_time`
    odometer_low: Floats
    odometer_time: Floats
    odometer_time_low: Floats
    age_table: Floats  # the numbers from which `start` draws, for one clock after the other
    age_table_start: Ints  # by clock: its first index in `age_table`
    step_row: Ints  # by clock: the row for one step from its first phase, followed by those of the others
    step_rate: Floats  # by clock: the mean number of those steps in a unit of age
    phase_weights: Floats  # working storage for `phase_at_age.py`
    sampled_row: Ints  # by entry of the model's `[distributions]`: its first row

    # The registers. Negative indices hold constants and temporary values. From 0 up come the state variables,
    # the phases of the clocks, the variables, the values that `old(...)` reads, the clocks' arrays below,
    # and then the space for lists and heaps that grow.
    registers: Floats
    words: Ints  # the same memory, read as integers
    initial: Floats  # the values of the registers from 0 up at time 0
    initial_count: int
    used: int  # the number of registers in use from 0 up
    capacity: int  # the number of registers that are allocated from 0 up

    # The state of each clock, and of the extra one of `aged.py`. These arrays lie inside the registers.
    copies: Floats  # the number of copies that run
    pace: Floats  # the total hazard rate of counted copies, or the speed of timed ones; -1 while suspended
    factor: Floats  # the clock's speed; for a clock given by a `rate`, times the hazard of that rate
    hazard_left: Floats  # the cumulative hazard until the next move, or 0 if it is not yet drawn
    steps_set: Floats  # in discrete time: the number of steps for which the timer was set
    age: Floats  # for a timed clock: the integral of its speed over time (see `timed.py`)
    age_low: Floats
    age_checksum: Ints
    heap: Ints  # for a timed clock: the first register of its heap of copies
    heap_capacity: Ints
    starts: Ints  # the number of copies started since the age was last reset to 0
    in_phase: Floats  # by row: the number of copies in that phase

    # Working storage for one instant.
    stale: Ints  # a bit for each stale task
    stale_word: int  # the word of `stale` from which `tasks.py` goes on searching, if there are several
    returns: Ints  # the interpreter's stack of return positions
    is_silent: int  # whether a copy only moved to another phase, which no formula reads
    source: int  # the random number generator of the script that is running
    memo_entry: int  # the register at which `memo.remember` stores a result
    arriving: Floats  # by phase: the number of copies that are about to enter it
    ends: int  # the number of entries in the next three arrays, which list the copies that ended
    end_clock: Ints
    end_phase: Ints
    end_number: Floats
    next_end: int  # the first of those entries whose script has still to run
    needs_rounding: int  # whether a script has stored a state value that is not a valid integer
    stored_at: Ints  # by state variable: the last instruction that stored such a value

    # Messages to and from `host_callbacks.py`.
    error: int  # an error code, or 0
    error_at: int  # the position of the instruction that failed
    error_caller: int  # the position from which its routine was called, or `error_at` again
    error_value: float  # two numbers for the error message
    error_detail: float
    wait_before_asking: int  # the instants to wait before Python is asked whether an event is still possible
    asking_run: int  # the replication that asks
    impossible_in_run: Ints  # by awaited event: the latest replication in which it was found to be impossible
