"""A fitted distribution drawn over the data's own survival curve."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from standbysim.model.distributions import Array
from standbysim.report.contents import Contents
from standbysim.report.panels import Panel, Section
from standbysim.report.scales import logarithmic
from standbysim.report.style import BAND, BLUE, INK, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from standbysim.fitting.sample import Sample

_POINTS = 300
_MOST_MARKS = 60


def fit(result: Contents) -> Section | None:
    if (sample := getattr(result, "sample", None)) is None:
        return None
    draw = partial(_draw, sample, result.summary["distribution"], result.title)
    caption = "The share that lasts beyond each time: as the data show it, and by the fitted distribution."
    return Section("The fit", caption, [Panel("The fitted survival curve over that of the data", 3.0, draw)])


def _draw(sample: Sample, distribution: dict[str, Any], title: str, axes: Axes) -> None:
    from scipy import linalg

    from standbysim.fitting.curves import observed_survival

    ages, surviving = observed_survival(sample)
    if sample.widths.any():
        # The data do not say where in an interval its endings lie, so the known points are joined.
        axes.fill_between(ages, surviving, color=BAND, alpha=0.5, linewidth=0)
        marker = "." if len(ages) <= _MOST_MARKS else ""
        axes.plot(ages, surviving, color=BLUE, linewidth=1, marker=marker, label="Turnbull")
    else:
        axes.fill_between(ages, surviving, step="post", color=BAND, alpha=0.5, linewidth=0)
        axes.step(ages, surviving, where="post", color=BLUE, linewidth=1, label="Kaplan-Meier")
    stopped = sample.times[sample.censored]
    if 0 < len(stopped) <= _MOST_MARKS:
        axes.plot(
            stopped, surviving[np.searchsorted(ages, stopped, "right") - 1], "|", color=BLUE, label="censored"
        )

    initial, matrix = np.array(distribution["initial"]), np.array(distribution["matrix"], dtype=float)
    # Where a few times dwarf the rest, the scale is logarithmic.
    first, (shortest, longest) = ages[0], sample.reach
    long_tail = longest > 100 * np.median(sample.times + sample.widths)
    times = np.geomspace(shortest, longest, _POINTS) if long_tail else np.linspace(first, longest, _POINTS)
    times = np.unique(times.round()) if sample.discrete else times

    def advance(chances: Array, time: float) -> Array:
        step = np.linalg.matrix_power(matrix, int(time)) if sample.discrete else linalg.expm(matrix * time)
        return chances @ step

    # The data show nothing before the first entry, so both curves start there. Strides avoid underflow.
    unseen = np.linspace(0, first, _POINTS if first else 1)
    for stride in np.diff(unseen.round() if sample.discrete else unseen):
        initial = advance(initial, stride)
        initial /= initial.sum()
    survival = [advance(initial, time - first).sum() for time in times]
    style = "steps-post" if sample.discrete and longest < _POINTS else "default"
    axes.plot(times, survival, "--", color=INK, drawstyle=style, label=f"{len(initial)}-phase fit")
    if long_tail:
        logarithmic(axes.xaxis, times[0], longest)
    axes.set(xlim=(times[0], longest), ylim=(0, 1.02))
    axes.set(xlabel="steps" if sample.discrete else "time", title=wrapped(title, 44))
    axes.set_ylabel(f"survival, from age {first:.4g}" if first else "survival")
    axes.legend(loc="upper right")
