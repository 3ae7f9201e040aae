"""Estimate the importance function of a rare-event simulation from a Markov chain fitted to a pilot run.

The state space is partitioned into cells. The pilot's steps between cells give a transition matrix P, and the
mean score r of a step from each cell. A score is a quantity to be estimated, such as downtime. The common
cells are those in which an ordinary history, the nominal path, takes most of its steps. A branch (a weighted
copy of that history) ends when it enters one. Let Q be P with the columns of the common cells set to 0. The
score that a branch can expect from each cell is then v = (I - Q)^-1 r, and the importance of a cell is
proportional to v.

The chain is only approximate, since a cell combines different states. It decides where the work is spent, and
never enters an estimate.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from standbysim.model.distributions import Array
from standbysim.model.graphs import reachable
from standbysim.sim.kernel.rare_runs import Explorer
from standbysim.sim.rare_plan import START_CELL

NEGLIGIBLE = 1e-4
"""A cell does not matter if the branches through it give less than this share of the mean score.

The share is far below any precision that the intervals reach, and a smaller one would only add cells.
"""
_TIME = -1
"""The column of the scores that holds the time (see `RarePlan.columns`)."""
_COMMON_SHARE = 0.9
"""The common cells together hold this share of the steps of the nominal path.

With a much smaller share, branches would take long to return. Nearer to 1, cells that the nominal path seldom
visits would be common, and too few branches would start from them.
"""
_MIN_TRAP_VISITS = 40
"""The number of visits after which a set of cells that was never left counts as a trap (a closed class).

With far fewer visits, the pilot may simply not have met the way out yet.
"""
_LEAK = 1e-10
"""A tiny probability of ending at each step, which keeps I - Q invertible if some cells are never left."""
_SLOW_STEPS = 1_000
"""A cell is slow if a branch from it needs more steps than this, on average, to end. The pilot's usual visits
are too few to follow such a branch, so `rounds` gives it extra steps."""
_MAX_DRIFT = 0.01
"""The limit in `CellChain.mixes_slowly`, on the total variation distance between two distributions over the
common cells: the one after the steps of a run, and the stationary one."""
_SHORT_RUN = 100
"""A run of fewer steps is short. `CellChain.mixes_slowly` advances the nominal path's distribution to remove
the noise of the fitted chain. After a short run, that would also hide what is left of the initial state."""
_BRANCHES_PER_STEP, _BRANCHES_PER_RUN, _STEPS_PER_RUN = 0.25, (10, 100), 3_000
"""Three constants that set how many branches of one run (replication) should reach the event.

For a nominal path of n steps, the number is 0.25 n, clipped to between 10 and 100. It is then reduced, but
not below 1, until all branches together take at most 3,000 + 4 n steps. This number sets the scale of the
importance. A much smaller scale would spend the work on the nominal path. A much larger one would spend it on
many dependent branches in few replications.
"""


@dataclass(frozen=True)
class CellChain:
    """The fitted chain and its solution. Arrays are indexed by cell, by column of the scores, or by both."""

    is_explored: NDArray[np.bool_]
    """Whether the pilot has taken a step from the cell."""
    is_common: NDArray[np.bool_]
    values: Array
    """The expected score v of a branch of weight 1, from the cell until the branch ends."""
    frequency: Array
    """The total weight of the branches that visit the cell, per step of the nominal path."""
    from_start: Array
    """The expected visits of a history that begins in the initial state, until it reaches a common cell."""
    stays: Array
    """The mean length of a step from the cell."""
    means: Array
    """The expected score in each column, per step of the nominal path."""
    visits: Array
    """The number of the pilot's visits to the cell."""
    is_slow: NDArray[np.bool_]
    moves: sparse.csr_array
    """The transition matrix P."""
    ending: Array
    """The probability that a branch ends in a step from the cell, such as at the horizon."""

    @property
    def is_trapped(self) -> NDArray[np.bool_]:
        """For each cell, whether a branch from there seems never to end."""
        return self.is_slow & ~reachable(self.moves.T.tocsr(), self.is_common | (self.ending > 0))

    @property
    def has_trap(self) -> bool:
        """Whether the common cells lead to a set of cells from which branches never return."""
        return bool(self.visits[self.is_trapped & (self.frequency > 0)].sum() >= _MIN_TRAP_VISITS)

    @property
    def has_several_classes(self) -> bool:
        """Whether the common cells form groups that no transitions connect (several recurrent classes)."""
        return len(set(connected_components(self.moves, directed=False)[1][self.is_common])) > 1

    def longest_absence(self) -> float:
        """Return the longest mean time in which a branch returns, among the cells that matter for a score."""
        through = (self.frequency + self.from_start)[:, None] * self.values
        matters = (through > NEGLIGIBLE * self.means).any(axis=1) & ~self.is_common
        matters[START_CELL] = False
        return float(self.values[matters, _TIME].max(initial=0.0))

    def start_outlasting(self, time: float) -> Array:
        """Return, for each cell, roughly the probability of being there at this time after the start.

        Only histories that have not yet reached a common cell count. The time that they still need is taken
        to be exponential.
        """
        remaining = np.maximum(self.values[:, _TIME], 1e-300 * max(time, 1.0))
        return self.from_start * self.stays / remaining * np.exp(-time / remaining)

    def importance(self, wanted: list[int], steps_per_run: float) -> Array:
        """Return each cell's importance for the `wanted` columns, or -1 for a cell that is not explored.

        It is v / (the mean score per step), for the column in which this is largest, times a scale. The pilot
        may have missed a cell's way to the event. So each of the m explored cells gets at least the
        importance 1 / (m * frequency), capped at the largest one. It then gets about 1 / m visits for each
        branch that reaches the event (defensive importance sampling).
        """
        scored = [column for column in wanted if self.means[column] > 0]
        importance = (self.values[:, scored] / self.means[scored]).max(axis=1, initial=0.0)
        defensive = 1 / np.maximum(self.frequency * self.is_explored.sum(), 1e-300)
        importance = np.maximum(importance, np.minimum(defensive, importance.max()) * (self.frequency > 0))
        steps = max((importance * self.frequency).sum(), 1.0)
        branches = np.clip(_BRANCHES_PER_STEP * steps_per_run, *_BRANCHES_PER_RUN)
        branches = min(branches, max((_STEPS_PER_RUN + 4 * steps_per_run) / steps, 1.0))
        return np.where(self.is_explored, branches / steps_per_run * importance, -1.0)

    def mixes_slowly(self, steps: float) -> bool:
        """Return whether the chain's distribution on the common cells is unsettled after about `steps` steps.

        This happens if a part of the state changes seldom, such as the weather, or counts through a long
        cycle. The nominal path then starts branches from the common cells in the wrong proportions. Solving
        with I - p P advances a distribution by a geometric number of steps, with mean p / (1 - p). Three
        solves with mean `steps` / 3 give `soon`, and one with p almost 1 gives the limit, `late`.

        The steps that the end of a run cut off are left out. They would stop the chain long before its limit.
        A run of very few steps is hardly advanced (see `_SHORT_RUN`).
        """
        steps *= steps / (steps + _SHORT_RUN)
        moves, _ = normalised(self.moves, self.values)
        soon, factors = self.frequency * self.is_common, _factorised(moves * (steps / (steps + 3)))
        for _ in range(3):
            soon = factors.solve(soon, "T")
        late = _factorised(moves * (1 - _LEAK)).solve(soon, "T")[self.is_common]
        soon = soon[self.is_common]
        return bool(soon.any() and np.abs(soon / soon.sum() - late / late.sum()).sum() > 2 * _MAX_DRIFT)


def normalised(logged: sparse.csr_array, scores: Array) -> tuple[sparse.csr_array, Array]:
    """Return the logged steps and the scores of each cell, divided by the total weight of its steps."""
    totals = logged.sum(axis=1)
    share = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 1e-300)
    return sparse.csr_array(sparse.diags_array(share) @ logged), scores[: len(share)] * share[:, None]


def solve_chain(
    logged: sparse.csr_array, scores: Array, explorer: Explorer, one_common_cell: bool = False
) -> CellChain:
    """Fit the chain to a pilot's steps, and solve it.

    `logged[i, j + 1]` is the total weight of the steps from cell i to cell j, and `logged[i, 0]` is that of
    the steps in which a branch ended. `explorer` has the visits of the cells.

    The sparse LU factorisation takes its pivots from the diagonal of I - Q. No entry off the diagonal is
    positive, so the elimination adds only numbers of one sign there, and subtracts only on the diagonal. Tiny
    values of v therefore keep their significant digits.

    With `one_common_cell`, each connected group of cells keeps only its most visited common cell. The
    branches are then the cycles of the regenerative method, and need no steady state between cells.

    A pilot also starts branches from uncommon cells, and the end of the run may cut their first step. The
    last chain, after the round from the start, leaves out such ends. So it shows the whole time that a branch
    needs to return. Outside the common cells, only an awaited event ends a branch, and column 0 scores it.
    """
    cells, (steps, rewards) = explorer.cells_used, normalised(logged, scores)
    moves, ended, stages = steps[:, 1:], steps[:, [0]].toarray().ravel(), explorer.cell_stage[:cells]
    visits, nominal_visits = explorer.cell_visits[:cells], explorer.nominal_visits[:cells]
    is_explored = (visits > 0) & (steps.sum(axis=1) > 0)

    is_common = _common_cells(nominal_visits, stages) & is_explored
    if one_common_cell:
        order = np.argsort(-nominal_visits * is_common, kind="stable")
        firsts = np.unique(connected_components(moves, directed=False)[1][order], return_index=True)[1]
        is_common &= np.isin(np.arange(cells), order[firsts])
    starts = is_common * nominal_visits / nominal_visits.sum()
    if explorer.from_start:
        ended = np.where(is_common, ended, rewards[:, 0] * bool(explorer.rare_plan.plan.awaited))
        steps, rewards = normalised(sparse.hstack([sparse.csr_array(ended[:, None]), moves]), rewards)
        moves = steps[:, 1:]

    factors = _factorised(moves @ sparse.diags_array((1 - _LEAK) * ~is_common))
    values, frequency = np.maximum(factors.solve(rewards), 0), np.maximum(factors.solve(starts, "T"), 0)
    means, is_slow = (starts[:, None] * values).sum(axis=0), factors.solve(np.ones(cells)) > _SLOW_STEPS
    from_start, stays = factors.solve(1.0 * (np.arange(cells) == START_CELL), "T"), rewards[:, _TIME]
    return CellChain(
        is_explored, is_common, values, frequency, from_start, stays, means, visits, is_slow, moves, ended
    )


def _factorised(moves: sparse.csr_array) -> SuperLU:
    """Return the LU factors of I - `moves`. Pivots on the diagonal let tiny values keep their digits."""
    matrix = sparse.csc_array(sparse.eye_array(moves.shape[0]) - moves)
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _common_cells(visits: Array, stages: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return which cells are common: those with the most visits.

    In a run to a finite time, the time that remains may be divided into intervals. `stages` gives the
    interval of each cell, and the common cells are chosen separately for each interval.
    """
    chosen = np.arange(len(visits)) == START_CELL
    for stage in np.unique(stages):
        cells = np.flatnonzero((stages == stage) & ~chosen)
        cells = cells[np.argsort(-visits[cells], kind="stable")]
        chosen[cells] = np.cumsum(visits[cells]) - visits[cells] < _COMMON_SHARE * visits[cells].sum()
    return chosen
