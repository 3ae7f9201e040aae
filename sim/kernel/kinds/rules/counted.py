"""Clocks of the kind "rules" whose phases are memoryless, so that their copies need only be counted.

A clock can run many copies at once. Only the number of copies in each phase is stored, and one timer serves
them all. The timer expires when the integral of their total hazard rate, called the pace, reaches an
exponential variate with mean 1. When the pace changes, the unused part of that variate is kept. So a change
of pace draws no new random number, and two similar models with the same seed stay in step for longer (common
random numbers).

Phases count from 1. Each is a row (a discrete distribution) of the table in `kernel/rows.py`: phase i is row
`m.first_row[clock] + i`, and i = 0 gives the initial distribution. An outcome of the row is 2 * (next phase),
plus 1 if the clock's script must run. The next phase is 0 for a copy that stops running.

`m` is the machine: the structure that holds the tables of the model and the state of the simulation. Its
fields are described in `machine.py` of this folder, and in `kernel/machine.py`.

References
----------
Knuth, D. E. (1998). The Art of Computer Programming, volume 2: Seminumerical Algorithms, 3rd edition.
    Addison-Wesley. (Section 3.4.1, on binomial variates.)
"""

import math

import numpy as np

from standbysim.sim.kernel.clocks import due_at, schedule
from standbysim.sim.kernel.draws import bernoulli, choose, exponential, gamma, successes, uniform
from standbysim.sim.kernel.kinds.rules.basics import record_end
from standbysim.sim.kernel.kinds.rules.machine import RulesMachine
from standbysim.sim.kernel.memory import inline, jit, replaceable

_FEW = 12
"""The count up to which copies or successes are drawn one by one.

Above it, a binomial draw by halving is used. Each halving costs two gamma variates, so it does not pay for
small counts.
"""


@replaceable
def is_drawn_by_halving(m: RulesMachine, expected: float) -> bool:
    """Return whether a binomial count with this mean is too large to be drawn one success at a time."""
    return expected > _FEW


@jit
def binomial(m: RulesMachine, source: int, trials: float, chance: float) -> float:
    """Return a binomial variate, at a cost that grows with the logarithm of the number of trials.

    A trial succeeds if its uniform variate is below `chance`. The median of these variates is drawn from its
    beta distribution. If it is below `chance`, the lower half of the trials all succeed, and otherwise the
    upper half all fail. This is repeated on the other half until few successes are expected, and those are
    then drawn one by one. If `chance` is above 0.5, the failures are drawn instead, and `sign` subtracts
    them.
    """
    total, sign = 0.0, 1.0
    while True:
        if chance > 0.5:
            total, sign, chance = total + sign * trials, -sign, 1 - chance
        if not is_drawn_by_halving(m, trials * chance):
            break
        half = np.floor(trials / 2) + 1
        below = gamma(m, source, half)
        middle = below / (below + gamma(m, source, trials + 1 - half))
        if middle < chance:
            total, trials, chance = total + sign * half, trials - half, (chance - middle) / (1 - middle)
        else:
            trials, chance = half - 1, chance / middle
    return total + sign * successes(m, source, trials, -math.log1p(-chance)) if chance > 0 else total


@inline
def total_hazard(m: RulesMachine, clock: int) -> float:
    """Return the sum of the hazard rates of the clock's copies, before its speed or rate is applied.

    Every 64 phases count as one more unit of work, so that the loop still returns to Python regularly.
    """
    row = m.first_row[clock]
    if m.copies[clock] == 1:
        return m.hazard[row + m.phase[clock]]
    total, phase = 0.0, m.phases[clock]
    m.work_left -= phase >> 6
    while phase:
        if m.in_phase[row + phase]:
            total += m.in_phase[row + phase] * m.hazard[row + phase]
        phase -= 1
    return total


@inline
def set_timer(m: RulesMachine, clock: int, pace: float, hazard: float) -> None:
    """Set the timer to the time at which the remaining `hazard` is used up at this pace.

    The caller passes the clock's `m.pace` and `m.hazard_left`, since it often has them at hand.
    """
    if hazard <= 0:
        hazard = m.hazard_left[clock] = exponential(m, clock)
    length = hazard / pace
    if m.discrete:
        length = m.steps_set[clock] = np.floor(length) + 1
    schedule(m, clock, length)


@inline
def read_timer(m: RulesMachine, clock: int) -> None:
    """Compute the hazard that remains from the time that is left on the timer."""
    ahead = (due_at(m, clock) - m.now) + (m.due_low[clock] - m.now_low)
    if m.discrete:
        m.hazard_left[clock] -= (m.steps_set[clock] - ahead) * m.pace[clock]
    else:
        m.hazard_left[clock] = ahead * m.pace[clock]


@inline
def expire(m: RulesMachine, clock: int) -> None:
    """When the timer expires, move one copy out of its phase, or in discrete time at least one copy."""
    m.hazard_left[clock] = 0.0
    if m.copies[clock] == 1:
        _move_one(m, clock, m.phase[clock])
        return
    if m.discrete:
        _step_all(m, clock)
    else:
        _move_one(m, clock, moving_phase(m, clock))
    _find_single_copy(m, clock)


@inline
def _move_one(m: RulesMachine, clock: int, phase: int) -> None:
    """Move one copy out of the phase, and record it if the copy ends."""
    row = m.first_row[clock]
    outcome = choose(m, clock, row + phase)
    after = m.phase[clock] = outcome >> 1
    m.in_phase[row + phase] -= 1
    m.in_phase[row + after] += after > 0
    m.copies[clock] -= after == 0
    if outcome & 1:
        record_end(m, clock, phase, 1.0)


@replaceable
def moving_phase(m: RulesMachine, clock: int) -> int:
    """Draw the phase of the copy that moves, in proportion to the total hazard rate in each phase."""
    return _pick_phase(m, clock, total_hazard(m, clock), True)


@jit
def hazard_above(m: RulesMachine, clock: int, phase: int) -> float:
    """Return the total hazard rate of the copies in the phases with a higher number than `phase`."""
    total = 0.0
    for row in range(m.first_row[clock] + phase + 1, m.first_row[clock] + m.phases[clock] + 1):
        if m.in_phase[row]:
            total += m.in_phase[row] * m.hazard[row]
    return total


@jit
def _pick_phase(m: RulesMachine, clock: int, total: float, by_hazard: bool) -> int:
    """Return the phase of a random copy.

    The weight of a copy is its hazard rate if `by_hazard`, and otherwise 1. `total` is the sum of the
    weights.
    """
    if m.phases[clock] == 1:
        return 1
    row, rest, picked = m.first_row[clock], uniform(m, clock) * total, 0
    for phase in range(1, m.phases[clock] + 1):
        weight = m.in_phase[row + phase] * (m.hazard[row + phase] if by_hazard else 1.0)
        if weight > 0:
            picked, rest = phase, rest - weight
            if rest < 0:
                break
    return picked


@inline
def _find_single_copy(m: RulesMachine, clock: int) -> None:
    """If exactly one copy runs, store its phase in `m.phase`."""
    if m.copies[clock] == 1:
        m.phase[clock] = 1
        while not m.in_phase[m.first_row[clock] + m.phase[clock]]:
            m.phase[clock] += 1


@jit
def _step_all(m: RulesMachine, clock: int) -> None:
    """Simulate a step of discrete time, given that at least one copy moves in it.

    The copies are taken in the order of their phases. `here` is the probability that some copy in this phase
    moves, and `later` is the probability that none here but one in a higher phase does. Their ratio decides
    whether the first copy that moves is in this phase. Its position `first` has a truncated geometric
    distribution. The copies after it move independently. `m.arriving[0]` counts the copies that end.
    """
    row, has_moved = m.first_row[clock], False
    for phase in range(1, m.phases[clock] + 1):
        undecided, hazard, moving = m.in_phase[row + phase], m.hazard[row + phase] * m.factor[clock], 0.0
        if not undecided:
            continue
        if not has_moved:
            here, above = -math.expm1(-undecided * hazard), hazard_above(m, clock, phase)
            later = -math.exp(-undecided * hazard) * math.expm1(-above * m.factor[clock])
            has_moved = not above or bernoulli(m, clock, here, later)
            if not has_moved:
                continue
            first = np.floor(-math.log1p(-here * uniform(m, clock)) / hazard)
            undecided, moving = max(undecided - first - 1, 0.0), 1.0
        moving += binomial(m, clock, undecided, -math.expm1(-hazard))
        m.in_phase[row + phase] -= moving
        _spread(m, clock, row + phase, moving)
        if m.arriving[0]:
            record_end(m, clock, phase, m.arriving[0])
            m.copies[clock] -= m.arriving[0]
            m.arriving[0] = 0.0
    _arrive(m, clock)


@jit
def _spread(m: RulesMachine, clock: int, row: int, number: float) -> None:
    """Distribute `number` copies over the outcomes of a row (a multinomial draw), into `m.arriving`."""
    if number <= _FEW:
        for _ in range(int(number)):
            m.arriving[choose(m, clock, row) >> 1] += 1
        return
    passed = 0.0
    for entry in range(m.row_start[row], m.row_start[row + 1]):
        if number:
            share = binomial(m, clock, number, (m.cumulative[entry] - passed) / (1 - passed))
            m.arriving[m.outcome[entry] >> 1] += share
            number, passed = number - share, m.cumulative[entry]


@jit
def _arrive(m: RulesMachine, clock: int) -> None:
    """Add the counts in `m.arriving` to the counts by phase, and clear them."""
    for phase in range(1, m.phases[clock] + 1):
        m.in_phase[m.first_row[clock] + phase] += m.arriving[phase]
        m.arriving[phase] = 0.0


@inline
def start(m: RulesMachine, clock: int, number: float) -> None:
    """Start `number` more copies, in phases drawn from the initial distribution."""
    row = m.first_row[clock]
    m.copies[clock] += number
    if number == 1:
        m.phase[clock] = choose(m, clock, row) >> 1
        m.in_phase[row + m.phase[clock]] += 1
    else:
        _spread(m, clock, row, number)
        _arrive(m, clock)


@inline
def stop(m: RulesMachine, clock: int, number: float) -> None:
    """Stop `number` copies, chosen at random."""
    if m.copies[clock] == 1:
        m.in_phase[m.first_row[clock] + m.phase[clock]] = m.copies[clock] = 0.0
    else:
        _stop_among_several(m, clock, number)
    if not m.copies[clock]:
        m.hazard_left[clock] = 0.0


@jit
def _stop_among_several(m: RulesMachine, clock: int, number: float) -> None:
    """Stop `number` copies, chosen at random: many at a time by binomial draws, and the last few singly."""
    row = m.first_row[clock]
    while number > _FEW:
        # Pick each copy independently with the same probability. If that picks too many, try again.
        picked = 0.0
        for phase in range(1, m.phases[clock] + 1):
            m.arriving[phase] = -binomial(m, clock, m.in_phase[row + phase], number / m.copies[clock])
            picked -= m.arriving[phase]
        if picked <= number:
            m.copies[clock] -= picked
            number -= picked
        else:
            for phase in range(1, m.phases[clock] + 1):
                m.arriving[phase] = 0.0
        _arrive(m, clock)
    for _ in range(int(number)):
        m.in_phase[row + _pick_phase(m, clock, m.copies[clock], False)] -= 1
        m.copies[clock] -= 1
    _find_single_copy(m, clock)


@inline
def set_phase(m: RulesMachine, clock: int, phase: int) -> None:
    """Put the only running copy into the given phase."""
    m.in_phase[m.first_row[clock] + m.phase[clock]] = 0.0
    m.in_phase[m.first_row[clock] + phase] = 1.0
    m.phase[clock] = phase
