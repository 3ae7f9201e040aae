"""Where the boxes stand: of a few orderly arrangements, the one whose arrows are least tangled."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from standbysim.model.distributions import Array
from standbysim.report.diagram.chart import Chart, MacroState

_MOST_COLUMNS, _MOST_ROWS = 8, 11
_MOST_TRIED = 6

Places = dict[MacroState, tuple[float, float]]
"""A column and a row for each."""


def place(chart: Chart) -> Places:
    number = {state: at for at, state in enumerate(chart.sizes)}
    pairs = {tuple(sorted((number[one], number[other]))) for one, other in chart.moves if one != other}
    ends = np.array(sorted(pairs), dtype=int).reshape(-1, 2)

    def cost(offer: tuple[Places, float]) -> float:
        places, bias = offer
        return bias * _tangle(np.array([places[state] for state in chart.sizes], dtype=float), ends)

    # Rows and columns that mean something are worth a few more crossings.
    offers = [(_folded(places), 1.55 if _loses_rows(places) else 1.0) for places in _by_values(chart)]
    offers += [(_folded(_by_distance(chart)), 1.6), (_in_a_ring(chart), 2.0)]
    return min(offers, key=cost)[0]


def _by_values(chart: Chart) -> Iterator[Places]:
    """One value across, and the others down. Each runs away from the start."""
    states = list(chart.sizes)
    start = min(chart.starts or states)
    ranks = []
    for at in range(len(chart.names)):
        values = sorted({state.values[at] for state in states}, key=lambda one: (np.size(one), one))
        if values[-1] == start.values[at]:
            values.reverse()
        ranks.append([values.index(state.values[at]) for state in states])
    keys = [tuple(column[at] for column in ranks) for at in range(len(states))]
    is_split = len(set(keys)) < len(keys)
    for across in sorted(range(len(ranks)), key=lambda at: -max(ranks[at]))[:_MOST_TRIED]:
        rests = [
            (*key[:across], *key[across + 1 :], is_split and not state.up)
            for key, state in zip(keys, states, strict=True)
        ]
        rows = sorted(set(rests))
        yield {
            state: (key[across], rows.index(rest))
            for state, key, rest in zip(states, keys, rests, strict=True)
        }


def _by_distance(chart: Chart) -> Places:
    """A column for each number of moves from the start, with each box level with those that lead to it."""
    distances = chart.distances([min(chart.starts or chart.sizes)])
    while missing := [state for state in chart.sizes if state not in distances]:
        beyond = max(distances.values()) + 1
        distances = {state: beyond + far for state, far in chart.distances(missing[:1]).items()} | distances
    layers = defaultdict(list)
    for state in chart.sizes:
        layers[distances[state]].append(state)
    places: Places = {}

    def level(state: MacroState) -> float:
        rows = [places[source][1] for source, target in chart.moves if target == state and source in places]
        return sum(rows) / max(len(rows), 1)

    for column, distance in enumerate(sorted(layers)):
        layer = sorted(layers[distance], key=level)
        places |= {state: (column, row - (len(layer) - 1) / 2) for row, state in enumerate(layer)}
    return places


def _in_a_ring(chart: Chart) -> Places:
    count = len(chart.sizes)
    radius, turn = max(count / 5, 0.7), 2 * math.pi / count
    return {
        state: (-radius * math.cos(at * turn), -radius * math.sin(at * turn))
        for at, state in enumerate(chart.sizes)
    }


def _loses_rows(places: Places) -> bool:
    """Whether folding would mix them. A single row is read as easily when it winds."""
    return _folded(places) is not places and len({row for _, row in places.values()}) > 1


def _folded(places: Places) -> Places:
    """What is too long for a page winds back and forth."""
    columns = int(max(column for column, _ in places.values())) + 1
    if columns <= _MOST_COLUMNS:
        return places
    rows = [row for _, row in places.values()]
    width, height = math.ceil(columns / math.ceil(columns / 6)), max(rows) - min(rows) + 1
    folded: Places = {}
    for state, (column, row) in places.items():
        band, along = divmod(column, width)
        folded[state] = (width - 1 - along if band % 2 else along, band * height + row)
    return folded


def _tangle(points: Array, ends: np.ndarray) -> float:
    """Of straight arrows: their length, crossings and the boxes in their way. It is more on a large page."""
    first, along = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    lengths = np.hypot(*along.T)
    towards = points[None] - first[:, None]
    aside = (along[:, None, 0] * towards[..., 1] - along[:, None, 1] * towards[..., 0]) / lengths[:, None]
    ahead = (towards * along[:, None]).sum(axis=2) / lengths[:, None] ** 2
    in_the_way = (abs(aside) < 0.3) & (ahead > 0.01) & (ahead < 0.99)
    straddles = aside[:, ends[:, 0]] * aside[:, ends[:, 1]] < -1e-9
    columns, rows = np.ptp(points, axis=0) + 1
    excess = max(columns / _MOST_COLUMNS, rows / _MOST_ROWS, 1) ** 3
    tangle = 1 + lengths.sum() + 0.7 * in_the_way.sum() + (straddles & straddles.T).sum() / 4
    return float(tangle * excess * (1 + 0.03 * rows))
