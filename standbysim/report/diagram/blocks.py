"""The MMAP as a matrix of blocks, one for each pair of macro-states."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from standbysim.report.diagram import labels
from standbysim.report.diagram.chart import MOST_SHOWN, Chart, MacroState
from standbysim.report.diagram.sheet import DOWN, QUIET, extent, new_sheet
from standbysim.report.style import BAND, BLUE, INK, styled

_MOST_DOTS, _MOST_LEVELS = 180, 20
_SIZE, _SIDE, _WIDEST_UPRIGHT_NAME = 7.0, 400.0, 28.0
_DIAGONAL = "#eef1f4"


@styled
def draw_blocks(chart: Chart) -> Figure:
    texts, reading = labels.box_texts(chart, named=False)
    texts = {state: text.replace("\n", " ") for state, text in texts.items()}
    sentences = [reading, "Moves go from a row to a column, and a block left empty holds only zeros."]
    return (_labelled if len(chart.sizes) <= MOST_SHOWN else _dotted)(chart, texts, sentences)


def _labelled(chart: Chart, texts: dict[MacroState, str], sentences: list[str]) -> Figure:
    codes = labels.initials(labels.events_in(chart.moves.values()))
    words = {arrow: "\n".join(labels.way_texts(ways, codes)) for arrow, ways in chart.moves.items()}
    number = {state: at for at, state in enumerate(chart.sizes)}
    names = max(extent(text, _SIZE)[0] for text in texts.values()) + 10
    sizes = np.full((2, len(number)), 18.0)
    if is_upright := names <= _WIDEST_UPRIGHT_NAME:
        sizes[0] = max(names, 18.0)
    for (source, target), text in words.items():
        for axis, at in enumerate((number[target], number[source])):
            sizes[axis, at] = max(sizes[axis, at], extent(text, _SIZE)[axis] + 5)
    xs, ys = np.pad(sizes.cumsum(axis=1), ((0, 0), (1, 0)))

    is_upright |= names <= sizes[0].min()
    counts = {state: f"{size:,}" for state, size in chart.sizes.items() if size}
    margin = max(extent(text, _SIZE)[0] for text in ("states", *counts.values())) + 6 if counts else 2
    sentences += ["Events joined by + happen together."] * any("+" in text for text in words.values())
    sentences.append(labels.FEWEST)
    if any(state.up is False for state in number):
        sentences.append("In a shaded macro-state the system is down.")
    low, high = np.array([-names, -16 if is_upright else -names]), np.array([xs[-1] + margin, ys[-1]])
    figure, axes = new_sheet(low, high, labels.key_to(codes, words.values()), sentences, chart.notes)

    for (source, target), text in words.items():
        column, row = number[target], number[source]
        fill = _DIAGONAL if source == target else BAND
        axes.add_artist(
            Rectangle((xs[column], ys[row]), sizes[0, column], sizes[1, row], facecolor=fill, zorder=0)
        )
        _write(axes, xs[column : column + 2].mean(), ys[row : row + 2].mean(), text, ha="center", va="center")
    for state, at in number.items():
        ground = {"facecolor": DOWN, "edgecolor": "none", "pad": 1.5} if state.up is False else None
        x, y = xs[at : at + 2].mean(), ys[at : at + 2].mean()
        _write(axes, -5, y, texts[state], ha="right", va="center", bbox=ground)
        _write(
            axes, x, -5, texts[state], ha="center", va="bottom", rotation=90 * (not is_upright), bbox=ground
        )
        if counts:
            _write(axes, high[0], y, counts[state], ha="right", va="center")
    if counts:
        _write(axes, high[0], -5, "states", ha="right", va="bottom")
    axes.vlines(xs, 0, ys[-1], color="#c9d0d8", linewidth=0.4)
    axes.hlines(ys, 0, xs[-1], color="#c9d0d8", linewidth=0.4)
    levels = _levels(chart)
    axes.vlines(xs[levels], 0, ys[-1], color=INK, linewidth=0.9)
    axes.hlines(ys[levels], 0, xs[-1], color=INK, linewidth=0.9)
    return figure


def _dotted(chart: Chart, texts: dict[MacroState, str], sentences: list[str]) -> Figure:
    states = list(chart.sizes)
    share = -(-len(states) // _MOST_DOTS)
    number = {state: at // share for at, state in enumerate(states)}
    filled = np.zeros((number[states[-1]] + 1,) * 2)
    for source, target in chart.moves:
        filled[number[source], number[target]] = 1
    each = "a block that is not 0" if share == 1 else f"{share:,} by {share:,} blocks that are not all 0"
    sentences.append(
        f"With {len(states):,} macro-states the events are left out: a square stands for {each}."
    )
    stride = _SIDE / len(filled) / share
    ticks = np.unique(np.linspace(0, len(states) - 1, 11).round().astype(int))
    names = max(extent(texts[states[at]], _SIZE)[0] for at in ticks) + 10
    figure, axes = new_sheet(np.full(2, -names), np.full(2, _SIDE + 4), [], sentences, chart.notes)
    colours = ListedColormap(["white", BLUE])
    axes.imshow(
        filled, colours, vmin=0, vmax=1, extent=(0, _SIDE, _SIDE, 0), aspect="auto", interpolation="none"
    )
    for at in ticks:
        _write(axes, -5, (at + 0.5) * stride, texts[states[at]], ha="right", va="center")
        _write(axes, (at + 0.5) * stride, -5, texts[states[at]], ha="center", va="bottom", rotation=90)
    for lines in (axes.vlines, axes.hlines):
        lines((ticks + 0.5) * stride, -3, 0, color=INK, linewidth=0.6)
        lines([0, *(at * stride for at in _levels(chart)[1:-1]), _SIDE], 0, _SIDE, color=QUIET, linewidth=0.6)
    return figure


def _levels(chart: Chart) -> list[int]:
    """The edges of the larger blocks: where the first value changes, unless it nearly always does."""
    firsts = [state.values[:1] for state in chart.sizes]
    changes = [at for at in range(1, len(firsts)) if firsts[at] != firsts[at - 1]]
    return [0, *(changes if len(changes) < min(0.6 * len(firsts) - 1, _MOST_LEVELS) else []), len(firsts)]


def _write(axes: Axes, x: float, y: float, text: str, **style: object) -> None:
    axes.text(x, y, text, size=_SIZE, color=INK).set(**style)
