"""The layout of a trace and a diagram of kind = "mmap"."""

from collections.abc import Sequence

import numpy as np

from standbysim.model.history import Step
from standbysim.model.kinds.mmap import MarkedModel
from standbysim.model.kinds.repair.data import REPAIR_EVENT_SUMS
from standbysim.report.kinds import repair
from standbysim.report.stays import Lane, Readouts, Stay, fill

ZONES = {"state": "Chain"}
NUMBERS = "A number in a bar names the state after the last event; --hidden makes every move an event."
_MOST_STATES_DRAWN = 16


def lay_out(model: MarkedModel, steps: Sequence[Step]) -> list[Lane]:
    return fill("state", ([Stay(index, step.state or 0, "state")] for index, step in enumerate(steps)))


def mark_rows(model: MarkedModel) -> dict[str, tuple[str, ...]]:
    return {name: (name,) for name in model.events}


def unit_phases(model: MarkedModel) -> list[int]:
    return [1, 1]


def readouts(model: MarkedModel, steps: Sequence[Step]) -> Readouts:
    return {}


def columns(step: Step) -> dict[str, str | int]:
    return {"state": step.state or ""}


def macro_names(model: MarkedModel) -> tuple[str, ...]:
    """Each state of a small chain. In a large one, a repair model's variables, or a few that are whole."""
    if len(model.initial) <= _MOST_STATES_DRAWN and "state" not in model.values:
        return ("state",)
    if {"units", "in_repair"} <= model.values.keys():
        return tuple(name for name in repair.MACRO_NAMES if name in model.values)
    names: list[str] = []
    groups = (
        model.values["up"].astype(int) if model.is_up_or_down else np.zeros(len(model.initial), dtype=int)
    )
    for name, values in model.values.items():
        if name == "income" or (name == "up" and model.is_up_or_down) or (values % 1).any():
            continue
        distinct, which = np.unique(values, return_inverse=True)
        finer = np.unique(groups * len(distinct) + which, return_inverse=True)[1]
        if len(distinct) > 1 and (not names or groups.max() < finer.max() < _MOST_STATES_DRAWN):
            names, groups = [*names, name], finer
    return tuple(names) or ("state",)


def with_causes_counted(model: MarkedModel) -> MarkedModel:
    return model


def sideline(event: str) -> int:
    """Matrices are often those of a repair model, with its names."""
    return repair.sideline(event) or any(event in parts for parts in REPAIR_EVENT_SUMS.values())
