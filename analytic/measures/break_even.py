"""The earliest time at which the expected profit is above 0. The profit may rise and fall on the way.

The search moves forward. It jumps as far as a bound shows that the profit cannot reach 0, and otherwise
looks at times close enough together to see every turn. docs/background/solvers.md gives the bounds.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from standbysim.analytic.marked import MarkedChain
from standbysim.analytic.measures.rewards import reward_rates
from standbysim.analytic.solvers.layers import Layers
from standbysim.errors import ConvergenceError
from standbysim.model.distributions import Array
from standbysim.model.measures import Measure

# A sum of money is 0 if it is this small beside the sums that it is the difference of.
_ROUNDING = 1e-12
_POINTS = {False: 16, True: 256}
_MOST_ROUNDS = 3_000


class _Position(NamedTuple):
    time: float
    shares: Array
    profit: float
    turnover: float


def break_even(mmap: MarkedChain, start: Array, measure: Measure) -> float:
    held, moved = reward_rates(mmap, measure)
    profit, turnover = -mmap.model.first_purchase, abs(mmap.model.first_purchase)
    if mmap.discrete:
        # The state at time 0 earns at once, and each step earns for the state that it leads to.
        profit, turnover = profit + float(start @ held), turnover + float(start @ abs(held))
        held = mmap._chain.step(1.0) @ held
    search = _Search(mmap, held + moved, abs(held) + abs(moved))
    at = _Position(0.0, start, profit, turnover)
    if profit > _ROUNDING * turnover or (profit == 0 and not mmap.discrete and search.rises_first(start)):
        return 0.0
    for _ in range(_MOST_ROUNDS):
        if math.isinf(safe := search.safe_stretch(at)):
            return math.inf
        spans = search.spans(at.time, safe)
        profits, slopes, turnovers = search.course(at, spans)
        if (found := search.crossing(at, spans, profits, slopes, turnovers)) is not None:
            return at.time + found
        shares = mmap._later(at.shares, spans[-1])
        at = _Position(at.time + spans[-1], shares / shares.sum(), profits[-1], turnovers[-1])
    raise ConvergenceError(
        f"break_even did not converge: the profit is not above 0 by time {at.time:g}, but it may be later"
    )


class _Search:
    """`rates` is each state's rate of profit, and `sizes` that of the money which changes hands."""

    def __init__(self, mmap: MarkedChain, rates: Array, sizes: Array) -> None:
        self._chain, self._rates, self._sizes = mmap._chain, rates, sizes
        self._evolve, long_run = mmap._evolve, mmap._long_run
        self._limit, self._used = long_run.distribution, long_run.reached
        gain = float(self._limit @ rates)
        self._gain = gain if abs(gain) > _ROUNDING / 10 * (self._limit @ sizes) else 0.0
        self._bias = long_run.bias_from_anywhere(rates)

    def rises_first(self, shares: Array) -> bool:
        """Whether the first derivative of the profit that is not 0 is positive."""
        step = self._chain.step(self._chain.pace or 1.0)
        for _ in range(int(self._used.sum()) if self._rates[self._used].any() else 0):
            if abs(slope := shares @ self._rates) > _ROUNDING * (shares @ self._sizes):
                return bool(slope > 0)
            shares = shares @ step
        return False

    def safe_stretch(self, at: _Position) -> float:
        """For how long the profit cannot be above 0."""
        chain, rates, bias = self._chain, self._rates[self._used], self._bias[self._used]
        # In a further time s it gains the long-run rate times s, and at most `extra`.
        extra = at.shares @ self._bias + min(
            -bias.min(), abs(at.shares - self._limit).sum() * np.ptp(bias) / 2
        )
        room = -at.profit - extra
        rounding = _ROUNDING * (at.turnover + at.shares @ abs(self._bias) / 1000)
        if rates.max() <= 0 or (self._gain <= 0 and room >= -rounding):
            return math.inf
        # The distribution never moves faster than it does now, which limits how the profit can bend.
        bend = abs(at.shares @ chain.flow - at.shares * chain.outflow).sum() * np.ptp(rates) / 2
        debt, slope = max(-at.profit, 0.0), at.shares @ self._rates
        root = math.hypot(slope, math.sqrt(2 * bend * debt))
        curved = 2 * debt / (root + slope) if slope > 0 else (root - slope) / bend if bend else 0.0
        return float(max(curved, debt / rates.max(), room / self._gain if self._gain > 0 else 0.0))

    def spans(self, time: float, safe: float) -> Array:
        """The further times to look at, from 0."""
        chain, pace, points = self._chain, self._chain.pace or 1.0, _POINTS[self._chain.discrete]
        # A swing that has lasted until now is no quicker than the pace and the number of states allow.
        gap = 1.0 if chain.discrete else max(1 / pace, math.sqrt(time / pace), time / self._used.sum()) / 8
        if safe > points * gap:
            return np.array([0.0, math.floor(safe) if chain.discrete else safe])
        return np.arange(points + 1.0) * float(gap)

    def course(self, at: _Position, spans: Array) -> tuple[Array, Array, Array]:
        """The profit, its slope and the turnover after each span."""
        probes = np.column_stack([self._rates, self._sizes])
        now, gained, _ = self._evolve(Layers(self._chain, at.shares, probes), spans.tolist())
        return at.profit + gained[:, 0, 0], now[:, 0, 0], at.turnover + gained[:, 0, 1]

    def crossing(
        self, at: _Position, spans: Array, profits: Array, slopes: Array, turnovers: Array
    ) -> float | None:
        """The span at which the profit first passes 0, if it does within `spans`."""
        from scipy.optimize import brentq

        above = profits > _ROUNDING * turnovers
        if self._chain.discrete:
            return float(spans[np.argmax(above)]) if above.any() else None

        def value(span: float, which: int = 0) -> float:
            return float(self.course(at, np.array([span]))[which][0])

        for place, (low, high) in enumerate(pairwise(spans)):
            if not above[place + 1]:
                peaks = slopes[place] > 0 > slopes[place + 1]
                if not (peaks and profits[place] + 2 * slopes[place] * (high - low) > 0):
                    continue
                if not value(low, 1) > 0 > value(high, 1):
                    continue
                high = brentq(value, low, high, args=(1,), xtol=1e-9 * (high - low))
                if value(high) <= _ROUNDING * turnovers[place + 1]:
                    continue
            if at.time + low == 0 == at.profit:
                # It falls from 0 at first.
                low = next((high / 2**turn for turn in range(1, 60) if value(high / 2**turn) < 0), 0.0)
            if value(low) >= 0 or value(high) <= 0:
                return float(low if value(low) >= 0 else high)
            return float(brentq(value, low, high, xtol=1e-13 * (at.time + low) + 1e-300, rtol=1e-13))
        return None
