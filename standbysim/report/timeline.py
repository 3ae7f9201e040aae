"""One history as a figure for print."""

from __future__ import annotations

from functools import partial
from itertools import cycle, groupby
from typing import TYPE_CHECKING

from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from standbysim.report import lanes, style
from standbysim.report.style import INK, WIDTH, wrapped

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from standbysim.model.history import Trace

_DOWN = "#e9c9c4"
_KEY_WIDTH = 0.9
_THINNEST_BAR, _MOST_WIDENED, _MOST_OUTLINED = 0.001, 50, 250
_NARROWEST_NUMBERED = 0.03


def plot_timeline(trace: Trace, ax: Axes | None = None) -> Figure:
    """A lane for each unit, repairperson or clock, marks for events, and down time shaded."""
    laid_out, marks = lanes.lay_out(trace.model, trace.steps), lanes.marks(trace.model, trace.steps)
    height = 1.5 + 0.3 * (len(marks) + len(lanes.drawn(laid_out)))
    return style.drawn(partial(_draw, trace, laid_out, marks), 2 * WIDTH, height, ax)


def _draw(trace: Trace, laid_out: list[lanes.Lane], marks: dict[str, list[int]], axes: Axes) -> None:
    times, until = [step.time for step in trace.steps], trace.until
    drawn = lanes.drawn(laid_out)
    names = [*marks, *(lane.name for lane in drawn)]
    down = [(start, end - start) for start, end in lanes.down_periods(trace.steps, until)]
    axes.broken_barh(down, (-0.6, len(names) + 0.2), facecolor=_DOWN, linewidth=0)
    if outages := _slivers(down, until):
        axes.vlines(outages, -0.6, len(names) - 0.4, color=_DOWN, lw=1.2, zorder=0.9)
    for row, (steps, marker) in enumerate(zip(marks.values(), cycle("vDo"))):
        axes.plot([times[step] for step in steps], [row] * len(steps), marker, color=INK, markersize=3.5)
    for row, lane in enumerate(drawn, len(marks)):
        _draw_lane(axes, lane, row, [*times, until])

    used = {stay.place for lane in drawn for stay in lane.stays}
    keys: list[Artist] = [
        Patch(facecolor=fill, hatch=hatch * 4, edgecolor=INK, linewidth=0.4, label=words)
        for place, (words, fill, hatch) in lanes.PLACES.items()
        if place in used
    ]
    if any(lane.ends for lane in drawn):
        keys.append(Line2D([], [], color=INK, marker="|", linestyle="", markersize=9, label="a copy ends"))
    keys += [Patch(facecolor=_DOWN, label="system down")] if down else []
    if keys:
        columns = min(len(keys), max(1, int(axes.bbox.width / axes.figure.dpi / _KEY_WIDTH)))
        axes.legend(handles=keys, ncols=columns, columnspacing=1.2, **style.under(axes))
    cut = f", {len(drawn)} of {len(laid_out)} lanes" if len(drawn) < len(laid_out) else ""
    axes.set_yticks(range(len(names)), [wrapped(name, 28) for name in names])
    # The margin shows the event that a history ends with.
    axes.set(xlim=(0, 1.005 * until or 1), ylim=(len(names) - 0.4, -0.6))
    axes.set(xlabel="step" if trace.model.discrete else "time")
    axes.set_title(wrapped(f"{trace.model.name} (seed {trace.seed}{cut})", 100))
    axes.grid(False)


def _draw_lane(axes: Axes, lane: lanes.Lane, row: int, times: list[float]) -> None:
    """`times` has one entry for each step, and then the end."""
    # A change of phase alone starts no new bar.
    stays = [next(same) for _, same in groupby(lane.stays, lambda stay: (stay.id, stay.place))]
    bars: dict[str, list[tuple[float, float]]] = {}
    for stay, last in zip(stays, [*(stay.step for stay in stays[1:]), -1], strict=True):
        start, length = times[stay.step], times[last] - times[stay.step]
        if not stay.place:
            continue
        bars.setdefault(stay.place, []).append((start, length))
        is_numbered = lane.kind != "crew" and (lane.kind != "clock" or stay.id > 1)
        if is_numbered and length > _NARROWEST_NUMBERED * times[-1]:
            box = {"facecolor": "white", "linewidth": 0, "pad": 1}
            axes.text(start + length / 2, row, str(stay.id), ha="center", va="center", size=6.5, bbox=box)
    outline, band = 0.3 * (len(stays) <= _MOST_OUTLINED), (row - 0.32, 0.64)
    for place, spans in bars.items():
        _, fill, hatch = lanes.PLACES[place]
        axes.broken_barh(spans, band, facecolor=fill, hatch=hatch * 4, edgecolor=INK, lw=outline, snap=False)
        if slivers := _slivers(spans, times[-1]):
            axes.vlines(slivers, row - 0.32, row + 0.32, color=fill, lw=0.8, zorder=1.5)
    if lane.ends:
        axes.vlines([times[step] for step in lane.ends], row - 0.44, row + 0.44, color=INK, lw=0.9)


def _slivers(spans: list[tuple[float, float]], until: float) -> list[float]:
    """The starts of spans too short to see. None among many, which if widened would seem to fill the time."""
    starts = [start for start, length in spans if length < _THINNEST_BAR * until]
    return starts if len(starts) <= _MOST_WIDENED else []
