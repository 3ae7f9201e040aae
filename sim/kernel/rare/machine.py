"""The state that rare-event simulation adds to the machine (see `kernel/machine.py`).

The nominal path is an ordinary simulated history, and a branch is a weighted copy of it that is led towards
the rare event. A cell is a set of states in a partition of the state space, and a key is the hash that
identifies it. The common cells are those in which the nominal path takes most of its steps. A pilot is a run
that estimates the importance of each cell. A score is a sum over the branches of weight * quantity, such as
downtime. `__init__.py` describes the whole method. An instant is a time at which one or more clocks expire. A
row is the index of a phase or a duration in the table of `kernel/rows.py`. `Plan` in `sim/record.py` explains
counted, awaited and followed expressions.
"""

from standbysim.sim.kernel.machine import Machine
from standbysim.sim.kernel.memory import Flags, Floats, Ints

BIASING = -1
"""The source of random numbers for the waits of timers, forcing, splitting and roulette.

All draws by the code of the model share one other source.
"""

NO_CELL = -1
"""The index that stands for a cell which is not in the table, or for the end of a branch."""

NOMINAL, ROOT, BRANCH = range(3)
"""The roles of a history: the nominal path, a copy of it that has not taken a step yet, and a branch."""


class RareMachine(Machine):
    """The members for rare-event simulation.

    A snapshot (the saved state of a branch, see `snapshots.py`) does not include them, except `length`. It
    does include the `Zeros` arrays, which lie in the memory of the machine after its members (see
    `kernel/memory.py`).
    """

    own_words: Ints  # the memory of the whole machine; this must be the first member of this class
    first_rare_member: int  # the index there of the first member of this class
    first_zero: int  # the index there of the first `Zeros` array
    word_count: int  # the length of that memory
    length: Floats  # by clock: the full length of its current sojourn; a `Zeros` array, so it is in snapshots

    # The experiment. The scores have one column for each counted and each awaited expression, two for each
    # followed expression (its integral and its last value), and one for the time.
    horizon: float
    is_mission: int  # whether branches end at the horizon; in the steady state they may go beyond it
    only_awaits: int  # whether only first occurrences are scored, so that a branch can end at them
    columns: int
    scores: Floats  # by replication (in a pilot: by cell) and column
    work_done: int  # the work so far, roughly in simulated instants
    work_before: int  # the work before the current replication
    allowance: int  # the work after which the current replication is abandoned, and no other starts
    nominal_steps: int
    in_warm_up: int  # whether the replication is in its warm-up
    is_absorbed: int  # whether a branch reached a state outside the common cells in which no clock runs
    met_unforced_draw: int  # whether the model drew a random number whose unlikely values cannot be forced

    # The partition. Ages and the remaining time are divided into intervals called stages (see `stages.py`).
    is_coarse: int  # whether the partition is coarser than the finest one
    row_code: Ints  # by row: what one clock in that phase adds to the key
    stage_start: Ints  # by row: its first index in the next two arrays
    stage_age: Floats  # by stage: the age at which it ends
    stage_code: Ints  # by stage: what one clock in it adds to the key
    time_bounds: Floats  # the bounds of the stages of the remaining time, rising from 0
    time_bound_count: int
    start_grid: float  # see `RarePlan.start_grid`
    start_bounds: Floats  # `RarePlan.start_bounds`, followed by infinity
    usual_length: Floats  # by row: the median of a random duration that is nearly fixed, and otherwise 0
    dead_time_stages: int  # the number of stages of a dead time (see `timers.py`), or 0

    # The table of cells (see `cells.py`).
    cell_by_hash: Ints  # a hash table of cell indices plus 1; 0 means an empty slot
    cell_key: Ints  # by cell
    cells_used: int
    is_common: Flags  # by cell
    importance: Floats  # by cell: how many copies a branch of weight 1 should become, or -1 if unknown
    max_importance: float

    # The pilot, which logs the steps between cells.
    is_pilot: int
    is_weighted: int  # whether the pilot runs with weights and importances, as the main runs do
    from_start: int  # whether a steady-state pilot now explores from the initial state, with no nominal path
    quota: float  # the visits that each cell may get, per step of the nominal path
    room_to_explore: int  # the number of new cells that may still be visited
    admitted: Floats  # by cell: the branches that were started there in this round
    cell_visits: Floats
    nominal_visits: Floats  # by cell: the visits of the nominal path
    pilot_steps: int  # the steps of the nominal path in all rounds so far
    cell_stage: Ints  # by cell: its stage of the remaining time, if the nominal path has visited it
    frequency: Floats  # by cell: its estimated visits per step, in a simulation without any forcing
    min_frequency: float  # cells with a lower frequency need not be explored
    spare_room: int  # the number of new cells that may still be visited although their frequency is lower
    is_slow: Flags  # by cell: whether branches seem to need very many steps to return from it
    patience: int  # the number of steps for which branches may still be followed through slow cells
    log_from: Ints  # by logged step: its first cell, its second cell (-1 if the branch ended), and its weight
    log_to: Ints
    log_weight: Floats
    logged: int
    log_capacity: int

    # The stack of waiting branches (see `snapshots.py`), and the parent: the branch that is being advanced.
    stack: Ints
    stack_floats: Floats  # the same memory, read as floats
    stack_capacity: int
    top: int  # the number of words in use on the stack
    role: int
    weight: float
    relative_weight: float  # the parent's weight times the importance of its cell
    seen: int  # a bit for each awaited event that has occurred in the parent's history
    cell: int
    children: int  # the number of children that the parent has had in this step
    comb: float  # a uniform random number that its children share for the roulette (see `exploring.survives`)

    # The parent's timers: the running clocks, or copies of clocks, that can be redrawn (see `timers.py`).
    listing: int  # whether the timers are to be listed; if not, only the key is computed
    state_key: int  # the hash that identifies the cell of the current state
    time_stage: int  # the parent's stage of the remaining time
    oldest_age: float  # the longest time for which a clock that is not phase-type has run
    youngest_age: float  # the shortest such time, among the clocks whose duration is not fixed
    deadline: float  # the length of the longest fixed or nearly fixed duration that is running, or 0
    deadline_left: float  # the time until it ends
    detail: int  # a hash of some of what a coarse key leaves out (see `cells.find_cell`)
    fixed_wait: float  # the time until the first clock with a fixed duration expires
    stage_wait: float  # the time until an age, or the remaining time, enters its next stage
    memoryless_hazard: float  # the total hazard rate of the memoryless timers
    max_dead_time: float  # the longest dead time (a period in which a clock cannot expire) of any clock
    dead_time_key: int  # the sum of the stages that the clocks have reached in their dead times
    dead_time_wait: float  # the time until the next such stage
    timers: int  # the number of timers; the next nine arrays are by timer
    timer_clock: Ints
    timer_copy: Ints  # which copy of the clock it is; only the kind "rules" has copies
    timer_group: Ints  # its group (the timers with the same distribution), identified by a row
    timer_row: Ints  # the row of its distribution, or `NO_ROW` if it is memoryless
    timer_age: Floats
    timer_pace: Floats  # its hazard rate if it is memoryless, and otherwise the rate at which its age grows
    timer_survived: Floats  # the cumulative hazard at its age
    timer_chance: Floats  # the probability that it expires first if that is small, and otherwise -1
    timer_expires: Flags  # whether it expires in this step
    group_size: Floats  # by group: the number of timers
    group_unlikely: Floats  # by group: the number of unlikely timers
    is_marked: Flags  # by group: whether the model's `rare.clocks` names it, which lifts a limit on forcing

    # The tree of the choices within one instant (see `forced_choices.py`).
    is_biased: int  # whether choices follow `point`; if not, they are drawn with their true probabilities
    choices_met: int  # the number of choices so far in this instant
    passes: int  # the number of sample points, 1 apart, on a line on which each leaf has an interval
    point: float  # the position of the point whose leaf is being simulated
    leaf_start: float  # the interval of the current subtree
    leaf_end: float
    has_one_point: int  # whether that interval is narrower than 1
    true_width: float  # the parts of its width that come from the true distribution and from the two urns
    shared_width: float
    separate_width: float
    urn_draws: Floats  # by urn: the number of its choices so far
    urn_unlikely: Floats  # by urn: how many of those took the less likely outcome
