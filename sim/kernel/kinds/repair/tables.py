"""Turn a model of the kind "repair" into the numbers and arrays that the kernel reads.

They are members (fields) of `RepairMachine`, and `machine.py` describes each of them. Durations and the
effects of shocks become rows of the table of distributions in `kernel/rows.py`. A repair rule gives the
duration and the cost of one sort of job, and a bench is a position for one job in progress.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from standbysim.model.distributions import General
from standbysim.model.expressions import Expression, Part
from standbysim.model.kinds.repair.data import Job, RepairModel
from standbysim.sim.kernel import short_list
from standbysim.sim.kernel.clocks import ENDED, LOST
from standbysim.sim.kernel.kinds.repair import codes
from standbysim.sim.kernel.kinds.repair.rules import KEY_WITHOUT_WORK
from standbysim.sim.kernel.memory import Ints, Members, Zeros
from standbysim.sim.kernel.rows import Rows, sojourn_scale
from standbysim.sim.record import Plan

_INCOME = Expression((Part(("income",)),))


def model_members(model: RepairModel) -> tuple[Members, int]:
    """Return the members that depend on the model, and the number of clocks.

    `majors` holds the numbers of the wear phases and of the damage phases, with 0 in place of each phase that
    an inspection accepts. So with four wear phases, of which two are accepted, the first array is [0, 0, 3,
    4]. A rule for preventive maintenance applies if it lists the unit's number, or sets no condition.

    Costs are stored as integer multiples of `cost_unit`, so that adding and removing them leaves no rounding
    error. It is a power of 2, chosen so that the largest cost times the number of units stays below 2^62
    multiples. The bound 2^-1000 keeps it from underflowing to 0.
    """
    rows, inspection, vacation = Rows(model.discrete), model.inspection, model.vacation
    wear = rows.add_duration(model.wear.duration, model.wear.repairable_share, model.wear.lost_share)
    by_type = model.corrective, model.preventive, (model.standby,) if model.standby else ()
    jobs = [job for group in by_type for job in group]
    durations = [rows.add_duration(job.duration) for job in jobs]
    minor_wear = inspection.minor_wear if inspection else model.wear_phases
    minor_damage = inspection.minor_damage if inspection else model.damage_phases
    wears, damages = np.arange(model.wear_phases) + 1, np.arange(model.damage_phases) + 1
    majors = wears * (wears > minor_wear), damages * (damages > minor_damage)
    has_majors = bool(majors[0].any() or majors[1].any())
    benches, queue_size = min(max(model.crew), model.units), 1 << model.units.bit_length()
    # A model without a crew may have no repair rule, but its failed units still join the queue.
    rules = max(len(jobs), 1)
    members = {
        "sources": codes.SOURCES,
        "units": model.units,
        "slots": model.online,
        "benches": benches,
        "required": model.required,
        "replace_lost": model.replace_lost,
        "wear_while_down": model.wear_while_down,
        "spare_scale": sojourn_scale(model.standby_failure, model.discrete),
        "wear": wear,
        **_shock_tables(model, rows, wear, has_majors),
        "inspection_interval": rows.add_duration(inspection.interval) if inspection else -1,
        "minor_wear": minor_wear,
        "minor_damage": minor_damage,
        "needs_spare": bool(inspection and inspection.needs_spare),
        "damage_phases": model.damage_phases,
        "vacation": rows.add_duration(vacation.duration) if vacation else -1,
        "threshold": vacation.threshold if vacation else 0,
        "crew": np.array([0, *model.crew], np.int64),
        "rules": rules,
        "corrective_rule": _first_match(model.corrective, 0, wears, damages),
        "preventive_rule": _first_match(model.preventive, len(model.corrective), *majors),
        "rule_duration": np.array(durations, np.int64),
        "job_type": np.repeat([codes.CORRECTIVE, codes.PREVENTIVE, codes.STANDBY], [*map(len, by_type)]),
        "caused_events": _caused_events(model, bool(majors[0].any()), bool(majors[1].any())),
        **{name: getattr(model, name) for name in ("reward", "downtime_cost", "crew_cost", "vacation_cost")},
        **dict.fromkeys(("damage", "next_wear", "free_slots", "worn"), Zeros(model.online)),
        **dict.fromkeys(("bench_rule", "free_benches", "earlier", "later"), Zeros(benches + 1)),
        "new_by_rule": Zeros(rules),
        "work": Zeros(len(by_type)),
        "queue": Zeros(queue_size),
        "queue_mask": queue_size - 1,
    }
    costs = np.zeros(rows.count)
    cost_rates = [model.wear_cost, *(job.cost for job in jobs)]
    for duration, cost in zip([wear, *durations], cost_rates, strict=True):
        costs[duration + 1 : duration + 1 + len(cost)] = cost
    max_cost = float(np.abs(costs).max() + np.abs(model.damage_cost).max())
    cost_unit = math.ldexp(1.0, max(math.frexp(max_cost)[1] + model.units.bit_length() - 62, -1000))
    members["cost_unit"] = cost_unit
    members["phase_cost"] = np.rint(costs / cost_unit).astype(np.int64)
    members["damage_cost"] = np.rint(model.damage_cost / cost_unit).astype(np.int64)
    if _is_simple(model, jobs):
        members |= {
            "is_simple": True,
            "runs_few_clocks": min(model.units, model.online + benches) <= short_list.CAPACITY,
            "crew_size": model.crew[-1],
            "job_phase": durations[0] + 1,
            "job_cost": members["phase_cost"][durations[0] + 1],
            "unit_cost": members["phase_cost"][wear + 1] + members["damage_cost"][0],
        }
    return members | rows.tables(), codes.FIRST_SLOT + model.online + benches


def plan_members(model: RepairModel, plan: Plan) -> Members:
    """Return the members that say which parts of the state the recorded expressions depend on.

    `kernel/time_integrals.py` adds up the time spent with each value of `m.key`, an integer that holds the
    counts of units and jobs. To keep that table small, `key_mask` drops the numbers of jobs by type unless an
    expression uses them. The income tells entries apart (`key_has_income`) only if it stands inside a longer
    expression. The plain expression `income` is integrated separately, and `income_column` is its index.
    """
    income = plan.followed.index(_INCOME) if _INCOME in plan.followed else -1
    names = {name for index, term in enumerate(plan.followed) if index != income for name in term.names}
    return {
        "income_column": income,
        "ignores_income": income < 0 and "income" not in names,
        "key_has_income": "income" in names,
        "key_mask": -1 if any(name.endswith("_work") for name in names) else KEY_WITHOUT_WORK,
    }


def _is_simple(model: RepairModel, jobs: Sequence[Job]) -> bool:
    """Return whether the units only fail and are repaired, so that `fast_path.py` can simulate the model."""
    others = model.shocks, model.inspection, model.vacation, model.standby_failure, model.can_lose_units
    has_one_job = len(jobs) == len(model.corrective) == 1
    return has_one_job and model.wear_phases == jobs[0].duration.phases == 1 and not any(others)


def _shock_tables(model: RepairModel, rows: Rows, wear: int, has_majors: bool) -> Members:
    """Add the rows for the time between shocks and for their effects, and return the members for shocks.

    `wear` is the first row of the life of a unit. `has_majors` says whether there is a phase of wear or
    damage that an inspection does not accept.
    """
    shocks = model.shocks
    if shocks is None:
        return {"shock_interval": -1}
    interval = rows.add_duration(shocks.interval)
    spared = 1 - shocks.fatal
    damage = np.column_stack([spared * shocks.damage_matrix, shocks.fatal + spared * shocks.damage_loss])
    effects = np.column_stack([shocks.wear_matrix, shocks.repairable, shocks.non_repairable])
    moves = any((jump != np.diag(np.diag(jump))).any() for jump in (shocks.wear_matrix, shocks.damage_matrix))
    shares = np.ones(1) if isinstance(shocks.interval, General) else shocks.interval.time_in_phases
    return {
        "shock_interval": interval,
        "shock_start": rows.add(shares, interval + 1 + np.arange(shocks.interval.phases)),
        "shock_mean": shocks.interval.mean,
        "damage_rows": rows.add(damage, [*range(model.damage_phases), LOST]),
        "shock_wear_rows": rows.add(effects, [*(wear + 1 + np.arange(model.wear_phases)), ENDED, LOST]),
        "shocks_remove": bool(damage[:, -1].any() or effects[:, -2:].any()),
        "shocks_make_major": moves and has_majors,
    }


def _first_match(jobs: Sequence[Job], first_number: int, wears: Ints, damages: Ints) -> Ints:
    """Return the index of the first matching repair rule for each pair of a wear and a damage phase.

    The rules are numbered from `first_number`. A pair that no rule matches gets 0, which has no effect: such
    a job never arises, or is never worked on.
    """
    numbers = np.zeros((len(wears), len(damages)), np.int64)
    for number, job in reversed(list(enumerate(jobs, start=first_number))):
        by_wear = np.isin(wears, wears if job.wear is None else list(job.wear))
        by_damage = np.isin(damages, damages if job.damage is None else list(job.damage))
        numbers[np.ix_(by_wear, by_damage)] = number
    return numbers


def _caused_events(model: RepairModel, major_wear: bool, major_damage: bool) -> int:
    """Return a bit for each event that can occur in the model.

    The last two arguments say whether the model has a wear phase, and a damage phase, that an inspection does
    not accept.

    A bit may also be set for an event that never occurs. `jobs` says whether a unit can enter the repair
    shop, and `called_back` whether losses of units can interrupt a vacation.
    """
    wear, shocks, vacation = model.wear, model.shocks, model.vacation
    exits = 1.0 if isinstance(wear.duration, General) else wear.duration.exit
    causes: dict[int, Any] = {
        codes.WEAR_FAILURE: (exits * wear.repairable_share).any(),
        codes.SHOCK_FAILURE: shocks and shocks.repairable.any(),
        codes.MAJOR_WEAR: major_wear,
        codes.MAJOR_DAMAGE: major_damage,
        codes.MAJOR_BOTH: major_wear and major_damage,
        codes.STANDBY_FAILURE: model.standby_failure > 0 and model.units > model.online,
    }
    jobs = any(causes.values())
    repairs, renews = jobs and any(model.crew), model.can_lose_units and not model.replace_lost
    called_back = vacation and renews and vacation.threshold > model.required
    causes |= {
        codes.SHOCK: shocks,
        codes.INSPECTION: model.inspection,
        codes.WEAR_LOSS: (exits * wear.lost_share).any(),
        codes.SHOCK_LOSS: shocks and np.r_[shocks.fatal, shocks.damage_loss, shocks.non_repairable].any(),
        codes.REPAIR_COMPLETED: repairs,
        codes.SYSTEM_FAILURE: jobs,
        codes.SYSTEM_RESTART: repairs or (jobs and renews),
        codes.SYSTEM_RENEWAL: renews,
        codes.UNIT_PURCHASED: model.can_lose_units,
        codes.VACATION_RETURN: vacation and (jobs or called_back),
        codes.VACATION_INTERRUPTED: called_back,
        codes.VACATION_REPEAT: vacation,
        codes.VACATION_AFTER_REPAIR: vacation and repairs,
    }
    return sum(1 << event for event, cause in causes.items() if cause)
