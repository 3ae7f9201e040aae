"""A trace laid out in lanes and rows of marks, for the player and the printed timeline."""

from __future__ import annotations

from typing import TYPE_CHECKING

from standbysim.model.base import Model
from standbysim.report.kinds import kind_of
from standbysim.report.stays import Lane

if TYPE_CHECKING:
    from collections.abc import Sequence

    from standbysim.model.history import Step

MOST_LANES = 24
_MOST_MARK_ROWS = 6

# Lightness and hatching tell the places apart without their colour: (words, fill, hatch).
PLACES = {
    "online": ("online", "#1f5f8b", ""),
    "spare": ("spare", "#cfe4f3", ""),
    "queue": ("in the queue", "#fbe3b3", "/"),
    "bench": ("on the bench", "#e39b2d", "x"),
    "failed": ("failed", "#f0b9b0", "x"),
    "busy": ("crew busy", "#26604a", ""),
    "idle": ("crew idle", "#d8ecdf", ""),
    "away": ("crew away", "#ffffff", "\\"),
    "state": ("from one event to the next", "#cfe4f3", ""),
    "running": ("clock runs", "#8fbfe0", ""),
    "paused": ("clock paused", "#ffffff", "/"),
}


def lay_out(model: Model, steps: Sequence[Step]) -> list[Lane]:
    return kind_of(model).lay_out(model, steps)


def drawn(lanes: list[Lane]) -> list[Lane]:
    """As many as a timeline has room for, with a quarter of it kept for the crew."""
    crew = [lane for lane in lanes if lane.kind == "crew"]
    others = [lane for lane in lanes if lane.kind != "crew"]
    crew = crew[: max(MOST_LANES // 4, MOST_LANES - len(others))]
    return others[: MOST_LANES - len(crew)] + crew


def marks(model: Model, steps: Sequence[Step]) -> dict[str, list[int]]:
    """For each row of marks that is not empty, the steps that have one."""
    rows = kind_of(model).mark_rows(model)
    found = [(row, steps_with(steps, names)) for row, names in rows.items()]
    return dict([(row, indices) for row, indices in found if indices][:_MOST_MARK_ROWS])


def steps_with(steps: Sequence[Step], names: Sequence[str]) -> list[int]:
    return [index for index, step in enumerate(steps) if any(name in step.events for name in names)]


def down_periods(steps: Sequence[Step], until: float) -> list[tuple[float, float]]:
    periods: list[tuple[float, float]] = []
    for step, end in zip(steps, [*(step.time for step in steps[1:]), until], strict=True):
        if step.variables.get("up", 1) == 0:
            joins = periods and periods[-1][1] == step.time
            periods.append((periods.pop()[0] if joins else step.time, end))
    return periods
