"""The look that all figures share. It is set figure by figure, and leaves Matplotlib's own settings alone."""

import io
import math
import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from standbysim.errors import InputError
from standbysim.report.formats import printable

INK, BLUE, BAND, RED, AMBER, GREEN = "#1c2733", "#1f5f8b", "#c3dcee", "#b3261e", "#8a5a00", "#1d6b45"
LINE = "#d9dee4"
"""Frames a legend whose marks could be taken for data."""
WIDTH = 4.2
"""Of one panel, in inches."""

# After Okabe and Ito, for those who confuse red and green. The three lengths have no common factor.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#b5569a", INK, "#c98a00")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1.2, 1, 1.2, 1, 1.2)))
_MARKERS = "os^DvPX"
_LEGEND_WIDTH = 56

_Arguments = ParamSpec("_Arguments")
_Made = TypeVar("_Made")


def styled(draw: Callable[_Arguments, _Made]) -> Callable[_Arguments, _Made]:
    @wraps(draw)
    def in_style(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Made:
        with rc_context(
            {
                "font.size": 8.5,
                "axes.titlesize": 9.5,
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.grid": True,
                "axes.axisbelow": True,
                "axes.formatter.useoffset": False,
                "grid.color": "#e6e9ed",
                "hatch.linewidth": 0.4,
                "legend.edgecolor": "none",
                "legend.title_fontsize": 8,
                "legend.fontsize": 8,
                # Users' names are text, even with dollar signs in them.
                "text.parse_math": False,
                "text.usetex": False,
            }
        ):
            return draw(*arguments, **options)

    return in_style


class _NotebookFigure(Figure):
    """Shows itself in a notebook although pyplot, which would keep it alive for ever, does not know of it."""

    def _repr_svg_(self) -> str:
        return to_svg(self)

    def savefig(self, fname: Any, **options: Any) -> None:
        """With TrueType fonts: journals refuse Matplotlib's usual Type 3."""
        # A file of many pages embeds its fonts later, by the user's settings, and both must agree.
        is_shared = hasattr(fname, "savefig")
        with rc_context({} if is_shared else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)


def new_figure(width: float, height: float) -> Figure:
    return _NotebookFigure(figsize=(width, height), dpi=150, layout="constrained")


def given_axes(ax: Any) -> list[Axes]:
    axes = np.ravel(np.array(ax, dtype=object)).tolist()
    if not axes or not all(isinstance(one, Axes) for one in axes):
        raise InputError(f"plot: ax: expected Matplotlib axes, or a list of them, got {type(ax).__name__}")
    return axes


def draw_on(axes: Axes, draw: Callable[[Axes], None]) -> Figure:
    """On a user's axes, in the user's style."""
    texts = axes.title, axes.xaxis.label, axes.yaxis.label
    with rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        draw(axes)
    for text in (*texts, *axes.get_xticklabels(), *axes.get_yticklabels()):
        # These were made before, and would read a name's dollar signs as mathematics.
        if "$" in text.get_text() and "mathdefault" not in text.get_text():
            text.set_parse_math(False)
    return cast(Figure, axes.figure.figure)


def drawn(draw: Callable[[Axes], None], width: float, height: float, ax: Axes | None) -> Figure:
    """A figure of one panel: a new one of this size, or that of `ax`."""

    @styled
    def anew() -> Figure:
        figure = new_figure(width, height)
        draw(figure.subplots())
        return figure

    return anew() if ax is None else draw_on(given_axes(ax)[0], draw)


def line_look(place: int) -> dict[str, Any]:
    """Lines differ in dashes and marker too, so that they can be told apart in grey."""
    return {
        "color": _COLOURS[place % len(_COLOURS)],
        "linestyle": _DASHES[place % len(_DASHES)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 3.8,
        "linewidth": 1.2,
    }


def name_lines(axes: Axes, title: str) -> None:
    """A legend of designs. It stands under the axes, to hide no line, in a figure that makes room for it."""
    handles, labels = axes.get_legend_handles_labels()
    look: dict[str, Any] = {"handlelength": 3, "labelspacing": 0.3, "columnspacing": 1, "fontsize": 8}
    if axes.figure.figure.get_layout_engine():
        look |= {"ncols": _legend_columns(labels), **under(axes)}
    axes.legend(handles, labels, title=wrapped(title, _LEGEND_WIDTH), title_fontsize=8, **look)


def under(axes: Axes) -> dict[str, Any]:
    """The keywords that set a legend below the label of the horizontal axis."""
    lowered = axes.transAxes + ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
    return {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": lowered}


def legend_height(labels: Sequence[str]) -> float:
    """What `name_lines` takes under the axes, in inches."""
    lines = max(label.count("\n") for label in labels) + 1
    return 0.3 + 0.16 * lines * math.ceil(len(labels) / _legend_columns(labels))


def _legend_columns(labels: Sequence[str]) -> int:
    return max(1, _LEGEND_WIDTH // (max(map(len, labels)) + 9))


def to_svg(figure: Figure) -> str:
    text = io.StringIO()
    with rc_context({"svg.hashsalt": "standbysim", "svg.fonttype": "path"}):
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()


def wrapped(text: str, width: int) -> str:
    """On at most three lines. A long name is broken at a joint, where it has one."""
    lines, most = [""], width - 1
    word, to_a_joint = rf"\S{{0,{width}}} |\S{{1,{width}}}$", rf"\S{{1,{most}}}?(?:[,:+]|\.(?!\d))"
    for piece in re.findall(rf"{word}|{to_a_joint}|\S{{1,{most}}}_|\S{{1,{width}}}", printable(text)):
        if len((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.strip() for line in lines[:3]) + "\N{HORIZONTAL ELLIPSIS}" * (len(lines) > 3)
