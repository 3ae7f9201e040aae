"""Adapt the kind "rules" to rare-event simulation, without changing how the system behaves.

Rare-event simulation (see `kernel/rare`) needs a list of the running timers, and a key: a hash that assigns
the state to a cell of a partition of the state space. It also needs each random choice to be a sequence of
yes-or-no choices, so that an unlikely outcome can be forced. `VARIANTS` lists the functions that replace the
standard ones for these purposes.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`.
"""

import numpy as np

from standbysim.model.kinds.rules import tree
from standbysim.model.kinds.rules.data import RulesModel
from standbysim.model.kinds.rules.errors import decline_ages_and_reals
from standbysim.sim.kernel.clocks import schedule
from standbysim.sim.kernel.draws import bernoulli
from standbysim.sim.kernel.kinds.rules import aged, codes, counted, lists, real_values, timed
from standbysim.sim.kernel.kinds.rules.dependencies import Reads
from standbysim.sim.kernel.kinds.rules.interpreter import run
from standbysim.sim.kernel.kinds.rules.linking import linked
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import Flags, Ints, Members, Variants, jit
from standbysim.sim.kernel.rare import snapshots, timers
from standbysim.sim.kernel.rare.machine import RareMachine
from standbysim.sim.rare_plan import COARSEST, RarePlan

_MAX_FORCED_MEAN = 500
"""The largest mean of a binomial count whose outcomes are forced. The work of a draw grows with the count."""


class RareRulesMachine(RareMachine, RulesMachine):
    """The machine of this kind in rare-event simulation."""

    is_read: Flags  # by state variable: whether the key of the finest partition includes it
    is_keyed: Flags  # by state variable: whether it is part of the key
    by_distance: int  # whether the key holds only the distance from the initial state
    sound_start: int  # the start of the routine of the model's formula `rare.sound`, or -1 if there is none
    sound_register: int  # the register of its result


def rare_members(model: RulesModel, plan: RarePlan, tables: Members, rng: np.random.Generator) -> Members:
    """Return the members that say which state variables are part of the key.

    A state variable is in the key if one of these reads it: a clock, `up`, an expression whose value is
    recorded (`followed`), or `rare.sound` (the user's test that nothing has failed). The level of the
    partition, `plan.coarseness`, goes from 0 (finest) to 3. At levels 0 and 1 the key also has the state
    variables that a script reads in an `if` or in an assignment to another variable. So a mere counter is
    left out.

    `is_marked` selects the clocks that the user lists in `rare.clocks` as the causes of failures. It is
    indexed by the rows of the table in `kernel/rows.py`, and the row after a clock's `first_row` stands for
    that clock.
    """
    decline_ages_and_reals(model, "rare-event simulation", "use standard simulation, with --rare off")
    reads, names = Reads(model), {name for term in plan.plan.followed for name in term.names}
    read = by_clocks = reads.registers(
        *(formula for clock in model.clocks for formula in (clock.running, clock.speed, clock.rate)),
        *(model.formulas[model.variables.index(name)] for name in names),
        model.up,
        model.sound,
    )
    for statement in tree.walk(model.scripts):
        if isinstance(statement, tree.Branch):
            read |= reads.registers(statement.test)
        elif isinstance(statement, tree.Assign):
            read |= reads.registers(statement.value) - reads.registers(statement.target)
    variables, marked_rows = np.arange(len(model.state)), tables["first_row"][list(model.rare_clocks)] + 1
    return {
        "is_read": np.isin(variables, list(read)),
        "is_keyed": np.isin(variables, list(read if plan.coarseness < 2 else by_clocks)),
        "by_distance": plan.coarseness == COARSEST,
        "sound_start": linked(model).sound[0],
        "sound_register": linked(model).sound[1],
        "is_marked": np.isin(np.arange(len(tables["family"])), marked_rows),
    }


@jit
def list_clocks(m: RareRulesMachine) -> None:
    """Add the state to the key, and report the timers.

    A clock can run several copies at once. If its phases are memoryless, all its copies share one timer, and
    otherwise each copy has its own. In a coarse partition, `m.detail` gets a hash of the state variables of
    the finest one. With it, `rare/cells.py` keeps rare states out of the cells of common states.
    """
    if m.sound_start >= 0:
        run(m, m.sound_start)
    is_sound = m.sound_start >= 0 and m.registers[m.sound_register] != 0
    m.state_key += timers.hash_mix(_key_of_state(m, m.is_keyed, m.by_distance), 2 * m.up + is_sound)
    for clock in range(m.clocks):
        row, pace = m.first_row[clock], m.pace[clock]
        if m.clock_type[clock] != codes.TIMED:
            for phase in range(1, m.phases[clock] + 1):
                timers.report_phase(m, row + phase, int(m.in_phase[row + phase]))
            timers.report_memoryless(m, clock, row + 1, pace)
        elif m.copies[clock]:
            if pace > 0:
                timed.read_timer(m, clock)
            for copy in range(int(m.copies[clock])):
                age, left = timed.age_and_left(m, clock, copy)
                timers.report_aged(m, clock, copy, row + 1, age, left, pace)
    if m.is_coarse:
        m.detail = timers.hash_mix(m.detail, _key_of_state(m, m.is_read, 0))


@jit
def _key_of_state(m: RareRulesMachine, is_keyed: Flags, by_distance: int) -> int:
    """Return a hash of the selected state variables, or their L1 distance from their initial values.

    For a list, the distance is the change of its length plus the changes of the entries that both lists have.
    """
    key = 0
    for variable in range(m.state_count):
        if not is_keyed[variable]:
            continue
        start, stop = lists.variable_span(m, variable)
        first, first_size = variable, 1
        if m.is_list[variable]:
            header = int(m.registers[variable])
            first, first_size = int(m.initial[header + codes.START]), int(m.initial[header + codes.SIZE])
        key += abs(stop - start - first_size)
        for index in range(stop - start):
            if not by_distance:
                key = timers.hash_mix(key, int(m.registers[start + index]))
            elif index < first_size:
                key += int(abs(m.registers[start + index] - m.initial[first + index]))
    return key


def set_timers(m: RareRulesMachine, soon: float, later: float) -> None:
    """Make the timers in `m.timer_expires` expire after `soon`, and the other timers after `later`.

    This replaces `timers.set_timers`, since a clock that is not phase-type keeps the ends of its copies in a
    heap (see `timed.py`). All its copies get one of two ends. So moving those with the earlier end to the
    front puts the heap in order.
    """
    expiring = 0
    for timer in range(m.timers):
        clock, copy = m.timer_clock[timer], m.timer_copy[timer]
        wait = soon if m.timer_expires[timer] else later
        if m.timer_row[timer] == timers.NO_ROW:
            schedule(m, clock, wait)
            continue
        timed.set_end(m, clock, copy, m.timer_age[timer], wait * m.pace[clock])
        expiring = expiring if copy else 0
        if m.timer_expires[timer]:
            timed.swap(m, m.heap[clock], copy, expiring)
            expiring += 1
        if copy + 1 == m.copies[clock]:
            timed.set_timer(m, clock)


def extra_words(m: RareRulesMachine) -> tuple[Ints, int]:
    """Return the registers, which a snapshot of the state must include, and the number in use."""
    return m.words, m.used


def moving_phase(m: RareRulesMachine, clock: int) -> int:
    """Draw the phase of the copy that moves, by one yes-or-no choice for each phase."""
    row = m.first_row[clock]
    for phase in range(1, m.phases[clock]):
        here = m.in_phase[row + phase] * m.hazard[row + phase]
        if here and bernoulli(m, clock, here, counted.hazard_above(m, clock, phase)):
            return phase
    return m.phases[clock]


def is_drawn_by_halving(m: RareRulesMachine, expected: float) -> bool:
    """Return whether a binomial count with this mean is drawn by halving (see `counted.binomial`).

    Halving makes no yes-or-no choices, so its outcomes cannot be forced.
    """
    m.met_unforced_draw |= expected > _MAX_FORCED_MEAN
    return expected > _MAX_FORCED_MEAN


def drawn_entry(m: RareRulesMachine, source: int, start: int, stop: int, remainder: float) -> float:
    """Draw a position from a list of probabilities, by one yes-or-no choice for each entry.

    The result is 0 with probability `remainder`, which is 1 minus their sum. Each addition in that sum can be
    wrong by about 2^-53, so a remainder of up to four times that per entry is treated as 0. Otherwise a
    rounding error would be forced as if it were an unlikely outcome.
    """
    remainder = remainder if remainder > 4 * (stop - start) * 2.0**-53 else 0.0
    for register in range(start, stop):
        rest = remainder
        for later in range(register + 1, stop):
            rest += max(m.registers[later], 0.0)
        if bernoulli(m, source, m.registers[register], rest):
            return float(register - start + 1)
    return 0.0


def entry_input(m: RareRulesMachine, variable: int, position: float) -> int:
    """Treat a change of one entry as a change of the whole list.

    All clocks share one random number generator here, so what a seed gives depends on which tasks run.
    """
    return variable


def declined(m: RareRulesMachine, *arguments: float) -> float:
    """Stand in for the code for ages and samples, which is never called here and so need not be compiled."""
    return 0.0


VARIANTS: Variants = {
    **dict.fromkeys((aged.set_speed, aged.change_copies, aged.start, aged.set_phase, aged.expire), declined),
    **dict.fromkeys((aged.show_ended, real_values.real_value), declined),
    lists.entry_input: entry_input,
    timers.set_timers: set_timers,
    snapshots.extra_words: extra_words,
    counted.moving_phase: moving_phase,
    counted.is_drawn_by_halving: is_drawn_by_halving,
    lists.drawn_entry: drawn_entry,
}
