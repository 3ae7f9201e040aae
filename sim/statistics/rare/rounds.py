"""The rounds of a rare-event pilot, which explores the state space ever more deeply.

The state space is partitioned into cells. The pilot simulates an ordinary history, the nominal path, and
starts branches (copies of it) that visit common and rare cells about equally often. It works in rounds. After
each round, a Markov chain is fitted to the steps so far (see `cell_chain.py`). The chain gives each cell's
frequency (its visits per step of an ordinary history) and the score that can be expected from it. A score is
a quantity to be estimated, such as downtime, and each has a column (see `sim/rare_plan.py`). The next round
explores rarer cells, until the event is found and the unexplored cells are negligible. The
ages of clocks and the remaining time enter the cells as intervals, called stages.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from standbysim.model.distributions import Array
from standbysim.sim.kernel.rare_runs import Explorer, PilotRound
from standbysim.sim.rare_plan import COARSEST, Column, ImportanceMap, RarePlan
from standbysim.sim.record import Streams
from standbysim.sim.statistics.rare.cell_chain import NEGLIGIBLE, CellChain, normalised, solve_chain

Starts = Callable[[int], tuple[Streams, Array]]
"""A function that returns the random streams and warm-up times for the given number of further pilot runs."""

_FIRST_RUNS, _NOMINAL_STEPS = 4, 4_000
"""The number of runs in the first round, and the steps of the nominal path in each later round.

The first round only measures the length of a run. With far fewer steps, the pilot would be unsure which cells
are visited often. More steps would only cost time.
"""
_MIN_ROUNDS, _MAX_ROUNDS = 4, 40
"""The bounds on the number of rounds.

The minimum keeps the pilot from stopping on very few visits, and the maximum bounds its work.
"""
_MAX_EXPLORED = 2_500
"""The number of visited cells at which the pilot changes to a coarser partition.

Each cell needs several visits, and the chain is solved after each round, so more cells make a slow pilot.
`Rounds` allows a multiple of this number in two cases.
"""
_VISITS_IN_A_ROUND, _MIN_VISITS, _MAX_VISITS = 20_000, 5, 200
"""The visits that one round shares between the cells, and the bounds on the visits to one cell.

Fewer visits would give a noisy importance function. More would take work from the main runs.
"""
_DEPTH_FACTOR, _MIN_DEPTH = 1e-5, 1e-45
"""The factor by which the search for the event goes deeper in each round, and the limit of that search.

Cells with a frequency below the depth are not explored. Until the event is found, each round multiplies the
depth by the factor, down to `_MIN_DEPTH`. A much smaller factor would explore many cells that are far rarer
than the event.
"""
_SPARE_CELLS = 400
"""Until it has explored this many cells, the pilot also explores cells that seem negligible.

That can find a very rare path with a very large score. With more cells, it would take visits from the others.
"""
_PATIENCE, _MAX_PATIENCE = 5_000, 200_000
"""The first and the largest number of extra steps that a round spends on branches that return very slowly.

A trap is a set of cells from which no branch returns to the often visited cells. The number doubles in each
round while some cells look like a trap. At `_MAX_PATIENCE`, they are accepted as a real trap.
"""


class Rounds:
    """The rounds of a pilot for one partition of the state space.

    The coarsest partition, and that of a race, may have 4 times `_MAX_EXPLORED` cells, since no coarser one
    can replace them. The others get a further `_MAX_EXPLORED` for every 4 stages of the remaining time. No
    step leads back to an earlier stage, so these cells do not make the chain much harder to solve.
    """

    def __init__(
        self, rare_plan: RarePlan, wanted: Sequence[Column], starts: Starts, allowance: float
    ) -> None:
        is_last_partition = rare_plan.coarseness == COARSEST or rare_plan.start_grid
        multiple = max(4 if is_last_partition else 1, 1 + len(rare_plan.time_bounds) // 4)
        self._max_cells, self._allowance = multiple * _MAX_EXPLORED, allowance
        self.explorer, self._starts = Explorer(rare_plan, self._max_cells), starts
        self.wanted = [rare_plan.columns.index(column) for column in wanted]
        self.chain: CellChain | None = None
        self.work, self.steps_per_run, self._runs, self._has_one_common_cell = 0, 1.0, _FIRST_RUNS, False
        self.steps = sparse.csr_array((0, 0))

    @property
    def has_too_many_cells(self) -> bool:
        """Whether the partition has too many cells, and a coarser one is available."""
        visited = int(np.count_nonzero(self.explorer.cell_visits + self.explorer.nominal_visits))
        is_full = visited >= self._max_cells or self.explorer.is_full
        return is_full and self.explorer.rare_plan.coarseness < COARSEST

    @property
    def expected(self) -> Array:
        """The score that the latest chain expects from one run, in each column."""
        return self.chain.means * self.steps_per_run if self.chain else 0 * self.explorer.scores[0]

    def run(self) -> bool:
        """Explore round by round, and return whether the exploration finished within its limits.

        A round may use a twelfth of the allowance. While new cells still appear quickly, it divides its
        visits among at least 1,500 cells, so that some remain for the new ones. While a wanted column has no
        score, the search goes on through all cells, down to `_MIN_DEPTH`. If clocks have ages, the event may
        need a rare combination of them, so the search then goes on with ever more runs. After that, the
        exploration is finished when the unexplored cells together have at most 300 times the frequency that
        is negligible for one. Some combinations of stages always remain unexplored, so in round 8 or the last
        round it is also enough that the mean scores are within 20% of those three rounds before.
        """
        explorer, depth, means = self.explorer, _DEPTH_FACTOR, []
        first = self._explore(_FIRST_RUNS, 0.0, math.inf)
        if not first.complete:
            return False
        self.steps_per_run = first.nominal_steps / _FIRST_RUNS
        self._runs = math.ceil(_NOMINAL_STEPS / self.steps_per_run)
        runs = max(self._runs, _FIRST_RUNS if explorer.rare_plan.time_bounds else 0)
        min_frequency, has_ages = depth, bool(explorer.rare_plan.model.general_keys)
        for number in range(1, _MAX_ROUNDS + 1):
            explored = int(np.count_nonzero(explorer.frequency >= min_frequency))
            is_growing = number < 3 or explored > 1.5 * explorer.explored + 20
            affordable = self._allowance / (3 * _MIN_ROUNDS) * explorer.cell_visits.sum() / self.work
            in_round = min(_VISITS_IN_A_ROUND, affordable or math.inf)
            visits = np.clip(in_round / max(explored, 1_500 if is_growing else 1), _MIN_VISITS, _MAX_VISITS)
            self._explore(runs, visits / (runs * self.steps_per_run), min_frequency)
            if self.has_too_many_cells:
                return False
            chain = self.chain = self._solved()
            explorer.frequency[1 : explorer.cells_used] = chain.frequency[1:]
            explorer.spare_cells, min_frequency = _SPARE_CELLS, self._negligible_frequency(chain)
            unexplored = chain.frequency[~chain.is_explored].sum()
            means.append(chain.means[self.wanted])
            is_spent = self.work >= self._allowance
            if means[-1].all():
                is_steady = np.allclose(means[-_MIN_ROUNDS:][0], means[-1], 0.2, 0)
                enough = unexplored <= 300 * min_frequency or (
                    is_steady and (number >= 2 * _MIN_ROUNDS or is_spent)
                )
            else:
                depth = max(depth * _DEPTH_FACTOR, _MIN_DEPTH)
                enough, min_frequency = unexplored == 0 or depth == _MIN_DEPTH, min(min_frequency, depth)
                if enough and has_ages and not is_spent:
                    runs, enough = 2 * runs, False
            if not self._looks_for_exits(chain) and enough and number >= _MIN_ROUNDS:
                return not explorer.is_full
            if is_spent:
                break
        return False

    def importance_map(self, chain: CellChain) -> ImportanceMap:
        explorer, importance = self.explorer, chain.importance(self.wanted, self.steps_per_run)
        keys = explorer.cell_key[: explorer.cells_used]
        return ImportanceMap(explorer.cell_by_hash.copy(), keys, chain.is_common, importance)

    def refine(self) -> None:
        """Fit the chain again, from rounds whose branches carry their true weights.

        A cell combines several states. The rounds of `run` ignore the branches' likelihood ratios (their true
        weights), so they visit these states in the wrong proportions. If the event needs many steps, these
        errors multiply. With the true weights, the chain has the true frequencies and mean scores. Each round
        reaches deeper cells. The first fit of a cell counts as `_MIN_VISITS` visits, so that it serves until
        the cell is reached. At the end, the combined fit replaces the logged steps.
        """
        explorer, cells = self.explorer, self.explorer.cells_used
        first, first_visits = normalised(self.steps, explorer.scores), explorer.cell_visits.copy()
        (steps, scores), self.steps, explorer.scores[:] = first, sparse.csr_array((0, 0)), 0.0
        for _ in range(2 * _MIN_ROUNDS):
            if self.chain is None or self.work >= self._allowance:
                break
            self._explore(self._runs, 0.0, 0.0, self.importance_map(self.chain))
            kept = _MIN_VISITS / (_MIN_VISITS + (explorer.cell_visits - first_visits)[:cells, None])
            new = normalised(self.steps, explorer.scores)
            steps, scores = (old * kept + now * (1 - kept) for old, now in zip(first, new, strict=True))
            self.chain = solve_chain(sparse.csr_array(steps), scores, explorer)
        visits = explorer.cell_visits[:cells, None]
        self.steps, explorer.scores[:cells] = sparse.csr_array(steps * visits), scores * visits

    def for_slow_mixing(self, chain: CellChain) -> CellChain:
        """Return the chain to use when this one seems to mix slowly between the common cells.

        It may only seem so. A long fixed duration leaves its stage once in many steps, and the few visits so
        far may have missed that. So the common cells first get about two visits for each step of the nominal
        path. If the chain still mixes slowly, only one cell stays common (see `solve_chain`).
        """
        explorer = self.explorer
        if explorer.rare_plan.model.general_keys:
            explorer.spare_cells = explorer.patience = 0
            self._explore(self._runs, 2 / chain.is_common.sum(), math.inf)
            chain = self._solved()
        self._has_one_common_cell = chain.mixes_slowly(self.steps_per_run)
        return self._solved()

    def with_the_start(self, chain: CellChain) -> CellChain:
        """Explore the cells that only the initial state leads to, and return the chain with them.

        A steady-state pilot has so far begun after a warm-up. It has not seen where an unlikely start leads,
        such as a fault at installation that stays for life. A history is followed for as many steps as
        several warm-ups take. So one that enters another recurrent class uses up all of `explorer.patience`.
        """
        explorer = self.explorer
        explorer.patience = _PATIENCE + int(16 * self.steps_per_run)
        explorer.from_start, explorer.is_slow[:] = 1, True
        explorer.is_slow[: explorer.cells_used] = chain.frequency == 0
        self._allowance = max(self._allowance, self.work + 2 * explorer.patience)
        self._explore(_FIRST_RUNS, 2.0, self._negligible_frequency(chain))
        return self._solved()

    def _solved(self) -> CellChain:
        return solve_chain(self.steps, self.explorer.scores, self.explorer, self._has_one_common_cell)

    def _negligible_frequency(self, chain: CellChain) -> float:
        """Return the frequency below which a cell cannot matter, even if it leads to the event for certain.

        It is `NEGLIGIBLE` * (mean score per step) / (largest score that a cell could give). The divisor is
        the largest expected score of any cell so far. Unless the column measures a length of time, the
        divisor is at least 1, because one occurrence of the event scores 1.
        """
        scored = [column for column in self.wanted if chain.means[column] > 0]
        certain = [self.explorer.rare_plan.columns[column][0] not in ("total", "time") for column in scored]
        largest = np.maximum(chain.values[:, scored].max(axis=0), certain)
        return NEGLIGIBLE * float((chain.means[scored] / largest).min(initial=1.0))

    def _looks_for_exits(self, chain: CellChain) -> bool:
        """Prepare the next round to look for exits. Return whether a suspected trap needs such a round.

        `_PATIENCE` defines a trap. The round follows branches for longer in slow cells, from which they need
        very many steps to return. An exit that the first visits did not show can appear only when a clock
        grows old or the horizon comes. So nothing is done in the steady state of a phase-type model.
        """
        explorer, plan = self.explorer, self.explorer.rare_plan
        if not (plan.model.general_keys or plan.is_mission) or explorer.patience >= _MAX_PATIENCE:
            return False
        explorer.is_slow[:] = chain.is_slow.any()
        explorer.is_slow[: explorer.cells_used] &= chain.is_slow | ~chain.is_explored
        explorer.patience = max(explorer.patience * (2 if chain.has_trap else 1), _PATIENCE)
        return chain.has_trap

    def _explore(
        self, runs: int, quota: float, min_frequency: float, weighted: ImportanceMap | None = None
    ) -> PilotRound:
        """Run one round, and add its steps to the matrix of all steps so far."""
        result = self.explorer.explore(
            *self._starts(runs), quota, min_frequency, self._allowance - self.work, weighted
        )
        self.work += result.work
        # Column 0 holds the steps that ended a branch, so that new cells only append columns.
        cells, before = self.explorer.cells_used, self.steps.tocoo()
        weights = np.concatenate([before.data, result.weights])
        rows = np.concatenate([before.row, result.sources])
        columns = np.concatenate([before.col, result.targets + 1])
        self.steps = sparse.csr_array((weights, (rows, columns)), shape=(cells, cells + 1))
        return result
