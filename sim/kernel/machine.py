"""The machine: the structure that holds the tables of a model and the state of its simulation.

Compiled functions take the machine as their first argument, `m`. This file declares the fields (members) that
all kinds of model share, and each kind adds its own in a subclass. The class is only a declaration:
`memory.Layout` turns it into a C-like structure, and `setup.py` fills that.

A clock is a timer for one activity, such as a repair. An instant is a time at which one or more clocks
expire. A reading is the recording of the results at one of the requested times. "The rules" are the code by
which a kind of model changes the state at an instant, and the kernel calls them through hooks (see
`hooks.py`). A comment such as "by clock" says what an array is indexed by.
"""

from standbysim.sim.kernel.memory import Flags, Floats, Ints, ReadOnly, Words


class Machine:
    """The members for every kind. An `int` may hold a truth value, and a matrix is stored row after row."""

    # The replications.
    discrete: ReadOnly  # whether time runs in integer steps
    streams: Words  # four random 64-bit words for each replication
    warm_ups: Floats  # the warm-up time of each replication
    runs: int  # the number of replications
    run: int  # the index of the current replication
    begun: int  # whether the current replication has started
    instants: int  # the number of instants so far in this replication
    work_per_call: int  # the number of instants after which the loop returns to Python
    work_left: int  # the work that remains until then; a costly instant counts as several
    needs_host: int  # whether Python must call the kind's `host_callback`

    # Time. `clocks.py` explains the pairs of floats (`x` and `x_low`), the epoch and the checksums.
    epoch: float  # the absolute time from which the other times are counted
    epoch_low: float
    now: float
    now_low: float
    now_checksum: int
    next_epoch: int  # the value of `instants` at which the epoch is next moved
    has_fixed: ReadOnly  # whether there are fixed durations in continuous time, which need the checksums
    ignores_checksums: ReadOnly  # whether times with different checksums can differ only by rounding
    shortest_fixed: float  # the shortest fixed duration that has started
    longest_fixed: float  # the longest fixed duration that has ended

    # Random numbers (see `draws.py`).
    generators: Words  # four words of generator state for each source of randomness
    sources: int
    layer_edge: Floats  # the two tables of the ziggurat method
    layer_height: Floats

    # The table of rows. A row is a discrete distribution, and may also be a phase (see `rows.py`).
    row_start: Ints  # by row: the index of its first entry
    chance: Floats  # by entry: its probability
    cumulative: Floats  # by entry: the sum of the probabilities in its row, up to and including this entry
    outcome: Ints  # by entry
    scale: Floats  # by row: the two parameters and the family of the distribution of the time in the phase
    shape: Floats
    family: Ints
    samples: Floats  # the values of all empirical distributions
    special_functions: Ints  # the addresses of SciPy functions (see `special.py`), if the model needs them

    # The clocks, which are the leaves of a tournament tree (see `clocks.py`).
    leaves: ReadOnly  # the number of leaves, a power of 2
    tree: Ints  # by node: the smallest rank among the leaves below it
    due: Floats  # by leaf node: the clock's expiry time. `due[1]` is the time of the next instant.
    phase: Ints  # by clock: its current phase
    due_low: Floats  # by clock: the low part of its expiry time
    checksum: Ints  # by clock: the checksum of its expiry time
    fixed_length: Floats  # by clock: the length of its duration if that is fixed, and otherwise 0
    paused: Floats  # by clock: the time that remains while it is paused
    runs_few_clocks: ReadOnly  # whether the clocks that run at once always fit in a short list
    rank_1: int  # the four entries of that list (see `short_list.py`)
    rank_2: int
    rank_4: int  # Out of order, or the compiler would move two entries at once, which stalls the processor.
    rank_3: int
    first_clock: int  # the earliest clock of the next instant
    expiring: Ints  # all clocks of the next instant
    expiring_count: int

    # What to record (see `Plan` in `sim/record.py`). Expressions are numbered in the order counted, awaited,
    # followed. An expression is a product of parts, and a part is a sum of named events or variables.
    times: Floats  # the times of the readings, counted from the end of the warm-up
    time_count: int
    counted: int  # the number of event expressions that are counted
    awaited: int  # the number of event expressions whose first occurrence is timed
    followed: int  # the number of state expressions that are integrated over time
    max_wait: int  # the number of instants after the warm-up at which waiting for an event is given up
    limit: int  # the number of instants at which a replication is abandoned
    discount: float  # the rate at which counts and integrals are discounted, or 0
    part_start: Ints  # by expression: the index of its first part
    name_start: Ints  # by part: its first index in `names`
    names: Ints  # indices of events or of variables
    equals: Floats  # by part: the value for which it tests its sum, or NaN if the part is the sum itself
    tolerance: Floats  # by part: the tolerance of that test
    is_sum: Flags  # by counted expression: whether it is a simple sum of events
    products: Ints  # the indices of the counted expressions that are not simple sums
    product_count: int
    income_column: int  # the index of the followed expression whose integral is taken from `earned`, or -1
    key_has_income: ReadOnly  # whether a view depends on the income as well as on the key
    key_mask: int  # the bits of the key on which the followed expressions depend

    # The results (see `Record` in `sim/record.py`).
    counts: Floats
    values: Floats
    totals: Floats
    first: Floats
    end: Floats
    instants_by_run: Ints
    complete: Flags

    # Counting events (see `recording.py`).
    origin: float  # the end of the warm-up
    origin_low: float
    warm_up_instants: int
    reading: int  # the index in `times` of the next reading, or -1 during the warm-up
    next_reading: float  # the time of that reading
    next_reading_low: float
    next_check: int  # the instants since the warm-up at which `hooks.may_occur` is next called
    still_awaited: int  # the number of awaited events that have not occurred yet
    event_count: int  # the number of different events in the model
    has_events: int  # whether an event was counted since the last call of `record_instant`
    by_instant: int  # whether the events of each instant must be examined separately
    recent: Floats  # by event: the count that is not yet added to `tally`
    tally: Floats  # by event: the count since the warm-up
    product_tally: Floats  # by counted expression: its total since the warm-up, if it is not a simple sum

    # Integrating over time. A view is a set of states with equal followed values (see `time_integrals.py`).
    integrating: int  # whether the followed expressions are being integrated
    key: int  # a number, kept by the rules, that identifies the view of the current state
    income: float  # the current net reward per unit of time
    variable_count: int
    variables: Floats  # the model's variables, as the hook `write_variables` last wrote them
    since: float  # the time up to which the views have been given their time
    since_low: float
    earned: float  # the integral of the income that is not yet added to `integral`
    integral: Floats  # by followed expression
    integral_low: Floats
    current_view: int
    views: int  # the number of views in the table
    view_by_hash: Ints  # a hash table of view indices plus 1; 0 means an empty slot
    view_key: Ints
    view_income: Floats
    view_time: Floats  # by view: the time spent in it that is not yet integrated, or -1 if it was not visited
    view_values: Floats  # by view and followed expression
    visited: Ints  # the views that were visited since the last integration
    visits: int  # the number of those views
