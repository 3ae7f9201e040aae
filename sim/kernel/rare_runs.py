"""Run the kernel's loop for rare-event simulation from Python: for scores, or as a pilot.

The method is importance sampling with splitting, and `rare/__init__.py` describes it. Weighted branches start
from an ordinary history, the nominal path, and move through the cells of a partition of the state space. A
score is a sum over the branches of weight * quantity, such as downtime. A pilot is a trial run that explores
the cells, to estimate the score that can be expected from each (its importance). The loop works on a machine,
a structure whose members are described in `rare/machine.py`. An instant is a time at which one or more clocks
expire.
"""

import math
from dataclasses import dataclass

import numpy as np

from standbysim.model.distributions import Array
from standbysim.sim.kernel.driver import layout_of, run_to_end
from standbysim.sim.kernel.kinds import kind_named
from standbysim.sim.kernel.memory import Floats, Ints, Members, Struct, weak_cache
from standbysim.sim.kernel.rare.cells import HASH_SLOTS, MAX_CELLS
from standbysim.sim.kernel.rare.forced_choices import URNS
from standbysim.sim.kernel.rare.stages import stage_members
from standbysim.sim.kernel.rare.timers import MAX_TIMERS
from standbysim.sim.kernel.setup import model_members, plan_members
from standbysim.sim.rare_plan import START_CELL, ImportanceMap, RarePlan, Scores
from standbysim.sim.record import Streams

_CELL_TABLE = (
    "cell_by_hash", "cell_key", "cell_stage", "scores", "cell_visits", "nominal_visits", "frequency",
    "is_slow", "is_absorbed", "met_unforced_draw", "patience", "from_start",
)  # fmt: skip
"""The members that an `Explorer` shares with the machine, which updates them in each round."""
_STACK_WORDS = 2**24
"""The size of the stack of branches (128 MiB). The operating system provides only the part that is used."""
_LOG_CAPACITY = 2**21
"""The number of steps that one round of a pilot can log (48 MiB). The pilot stops exploring before that."""


def run_rare(rare_plan: RarePlan, importance_map: ImportanceMap, streams: Streams, warm_ups: Array) -> Scores:
    """Simulate one replication for each random stream, after the matching warm-up, and return the scores.

    The compiled code releases Python's global interpreter lock, so several threads can call this at once.
    """
    scores = np.zeros((len(streams), len(rare_plan.columns)))
    members = vars(importance_map) | {"scores": scores, "max_importance": importance_map.importance.max()}
    machine = _run(rare_plan, streams, warm_ups, members)
    complete = bool(machine["complete"].all() and not machine["is_absorbed"])
    return Scores(scores, warm_ups, machine["first"], machine["work_done"], complete)


@dataclass(frozen=True)
class PilotRound:
    """The result of one round of a pilot.

    Step i went from cell `sources[i]` to cell `targets[i]`, or to -1 if its branch ended, and carried the
    share `weights[i]` of the branch's weight.
    """

    sources: Ints
    targets: Ints
    weights: Floats
    nominal_steps: int
    work: int
    """The approximate number of simulated instants."""
    complete: bool
    """Whether every replication ended within its limits of work and memory."""


class Explorer:
    """The table of cells that a pilot builds up in several rounds, with the visits and scores of each cell.

    The attributes other than `rare_plan` and `spare_cells` (see `explore`) are members of the machine, and
    `rare/machine.py` describes them. `statistics/rare/rounds.py` sets some of them between rounds. The pilot
    explores at most `max_explored` cells over all its rounds.
    """

    def __init__(self, rare_plan: RarePlan, max_explored: int) -> None:
        self.rare_plan, self._max_explored, self.cells_used = rare_plan, max_explored, START_CELL + 1
        self.cell_by_hash = np.zeros(HASH_SLOTS, np.int64)
        self.cell_key, self.cell_stage = np.zeros((2, MAX_CELLS), np.int64)
        self.scores = np.zeros((MAX_CELLS, len(rare_plan.columns)))
        self.cell_visits, self.nominal_visits, self.frequency = np.zeros((3, MAX_CELLS))
        self.frequency[START_CELL] = 1
        self.is_slow, self.patience, self.spare_cells = np.zeros(MAX_CELLS, np.bool_), 0, 0
        self.is_absorbed = self.met_unforced_draw = self.from_start = 0

    @property
    def is_full(self) -> bool:
        """Whether the table has no room for a further cell."""
        return self.cells_used == MAX_CELLS

    @property
    def explored(self) -> int:
        """The number of cells that branches have visited."""
        return int(np.count_nonzero(self.cell_visits))

    def explore(
        self,
        streams: Streams,
        warm_ups: Array,
        quota: float,
        min_frequency: float,
        allowance: float,
        weighted: ImportanceMap | None = None,
    ) -> PilotRound:
        """Run one round of the pilot, which visits the cells that it explores about equally often.

        A cell gets about `quota` visits per step of the nominal path. A cell is not explored if its estimated
        `frequency` (its visits per step of an ordinary history) is below `min_frequency`, or if the limit on
        the cells or on the log of steps is reached. But while fewer than `spare_cells` cells have been
        explored, new cells down to 1e-9 times `min_frequency` get a few visits too. The round ends early once
        it has done about `allowance` work.

        With `weighted`, the round splits its branches by those importances instead, as the main runs do. With
        `self.from_start`, it begins at the initial state, and explores only the cells that `is_slow` marks.
        """
        log = {"log_from": np.empty(_LOG_CAPACITY, np.int64), "log_to": np.empty(_LOG_CAPACITY, np.int64)}
        members: Members = {
            **{name: getattr(self, name) for name in _CELL_TABLE},
            **{"is_pilot": 1, "quota": quota, "min_frequency": min_frequency, "cells_used": self.cells_used},
            **{**log, "log_weight": np.empty(_LOG_CAPACITY), "log_capacity": _LOG_CAPACITY},
            "admitted": 1e9 * self.from_start * ~self.is_slow,  # A huge count leaves no room in the quota.
            "room_to_explore": self._max_explored - self.explored,
            "spare_room": self.spare_cells - self.explored,
            **{"allowance": int(allowance), "pilot_steps": int(self.nominal_visits.sum())},
        }
        if weighted:
            # A table that seems full takes no new cells. The nominal path's visits must not change.
            members |= vars(weighted) | {"is_weighted": 1, "max_importance": weighted.importance.max()}
            members |= {"cells_used": MAX_CELLS, "nominal_visits": np.zeros(MAX_CELLS)}
        machine = _run(self.rare_plan, streams, 0 * warm_ups if self.from_start else warm_ups, members)
        self.cells_used = self.cells_used if weighted else machine["cells_used"]
        self.is_absorbed, self.met_unforced_draw = machine["is_absorbed"], machine["met_unforced_draw"]
        sources, targets, weights = (machine[name][: machine["logged"]] for name in (*log, "log_weight"))
        totals = machine["nominal_steps"], machine["work_done"], bool(machine["complete"].all())
        return PilotRound(sources, targets, weights, *totals)


def _run(rare_plan: RarePlan, streams: Streams, warm_ups: Array, members: Members) -> Struct:
    """Build a machine with these additional members, run all its replications, and return it.

    `generators` has 4 words for each of the 2 random number generators. The machine's memory has three parts:
    the standard members, the members of `RareMachine` (from `own_words` on), and the arrays that are stored
    inside the machine (see `memory.Zeros`). `rare/snapshots.py` saves a branch by copying the first and the
    third part. So it needs `first_rare_member` and `first_zero`, where the second and the third begin.
    """
    model, plan, runs = rare_plan.model, rare_plan.plan, len(streams)
    layout, shared = layout_of(model.kind, True), _shared_members(rare_plan)
    stack = np.zeros(_STACK_WORDS, np.int64)
    private: Members = {
        **{"streams": streams, "warm_ups": warm_ups, "runs": runs, "generators": np.zeros(8, np.uint64)},
        **{"first": np.full((runs, len(plan.awaited)), math.nan), "complete": np.ones(runs, np.bool_)},
        **{"stack": stack, "stack_floats": stack.view(np.float64), "stack_capacity": len(stack)},
        **{name: np.zeros(MAX_TIMERS, layout.dtype(name)) for name in layout.types if "timer_" in name},
        **{name: np.zeros(len(shared["family"])) for name in ("group_size", "group_unlikely")},
        **{name: np.zeros(URNS + 1) for name in ("urn_draws", "urn_unlikely")},
        **{"first_rare_member": layout.indices["own_words"], "first_zero": len(layout.indices)},
    }
    machine = Struct(layout, shared | private | members)
    machine.update({"own_words": machine.words, "word_count": len(machine.words)})
    run_to_end(machine, model, plan, rare=True)
    return machine


@weak_cache
def _shared_members(rare_plan: RarePlan) -> Members:
    """Return the members that are the same for all runs of a plan.

    There are 2 sources of random numbers: one for the model, and one for the decisions of the method.
    `members["phase"]` is not an array, but a request for one zero for each clock (see `memory.Zeros`).
    `length` makes the same request, and so gets a separate array of the same size.

    `rng` draws the hash codes from which the key of a cell is summed (see `rare/stages.py`).
    """
    model, plan, members = rare_plan.model, rare_plan.plan, model_members(rare_plan.model)
    # The hash codes only need to differ from each other, and to be the same on every worker.
    rng = np.random.default_rng(0)
    return {
        **members,
        **plan_members(model, plan),
        **stage_members(rare_plan, members, rng),
        "sources": 2,
        "allowance": 2**62,
        "length": members["phase"],
        "horizon": plan.times[0],
        "is_mission": rare_plan.is_mission,
        "only_awaits": not (plan.counted or plan.followed),
        "columns": len(rare_plan.columns),
        "time_bounds": np.array(rare_plan.time_bounds),
        "time_bound_count": len(rare_plan.time_bounds),
        "start_grid": rare_plan.start_grid,
        "start_bounds": np.array([*rare_plan.start_bounds, math.inf]),
        "is_marked": np.zeros(len(members["family"]), np.bool_),
        **kind_named(model.kind).rare_members(model, rare_plan, members, rng),
    }
