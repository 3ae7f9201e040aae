"""Each kind has its data, its `sentences(model)` and its `usual(model)` measures."""

from standbysim.model.base import Model, for_kind
from standbysim.model.usual import Usual
from standbysim.model.words import numbers

KINDS = ("repair", "replacement", "mmap", "rules")


def usual_for(model: Model) -> Usual:
    return for_kind(__name__, model.kind).usual(model)


def in_words(model: Model) -> list[str]:
    """One short paragraph for each part of the model."""
    lines = ["Time runs in whole steps." if model.discrete else "Time is continuous."]
    lines += for_kind(__name__, model.kind).sentences(model)
    if model.event_costs:
        costs = "; ".join(f"{numbers(cost)} for {event.text}" for event, cost in model.event_costs)
        lines.append(f"Costs per event: {costs}.")
    return lines
