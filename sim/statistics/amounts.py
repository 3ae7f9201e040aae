"""Check that the runs drew a long-tailed amount often enough for an estimate that depends on its size.

An amount is a value that a script draws with `sample`, such as the cost of a repair. As with a duration, a
sample cannot show the part of the tail that it missed, so the error is computed from the inputs (see
`tails`). Unlike a duration, an amount can also make a measure at a finite time long-tailed.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from standbysim.model.base import Model
from standbysim.model.distributions import General
from standbysim.model.kinds.rules import data_flow, tree
from standbysim.model.kinds.rules.data import RulesModel
from standbysim.model.kinds.rules.instrumenting import draw_event, with_draws_counted
from standbysim.model.measures import Query, parse_measure
from standbysim.sim.statistics.experiments import Estimates
from standbysim.sim.statistics.tails import Tail, heavy_tail_note, long_tail


class AmountCheck:
    """The check for one group of queries, which share their runs.

    Those runs must simulate `model`, and must also estimate `extra_queries`, which count the draws.
    """

    def __init__(self, model: Model, queries: Iterable[Query]) -> None:
        self.model, tails = model, _long_tails(model)
        self._counters: dict[Query, dict[tuple[str, Tail], Query | None]] = {}
        """For each query, the key and the tail of each amount, with the query that counts its draws."""
        if isinstance(model, RulesModel) and tails:
            for query in queries:
                for index in _amounts_in(model, query) & tails.keys():
                    self.model = with_draws_counted(model)
                    amount = f"distributions.{model.distributions[index].name}", tails[index]
                    self._counters.setdefault(query, {})[amount] = _counter(self.model, index, query)
        counters = (counter for each in self._counters.values() for counter in each.values())
        self.extra_queries = list(dict.fromkeys(filter(None, counters)))

    def note(self, horizon: float, query: Query, estimates: Estimates) -> str | None:
        """Return a note if an amount was drawn too few times for this estimate.

        If the draws are not counted, each run is taken to have one. `horizon` is the length of a long run.
        """
        is_variance = query.measure.traits.family == "covariance" or query.measure.kind == "variance_time_to"
        errors, exposure = {}, estimates[query].runs * (horizon if query.is_steady_state else 1.0)
        for (key, tail), counter in self._counters.get(query, {}).items():
            if draws := exposure * (1.0 if counter is None else estimates[counter].value or 0.0):
                errors[key] = tail.missed_moment(draws, is_variance)
        return heavy_tail_note(errors)


@lru_cache(maxsize=16)
def _long_tails(model: Model) -> dict[int, Tail]:
    """Return the tail of the size of each long-tailed amount, by its index in `model.distributions`."""
    tails = {}
    for index, named in enumerate(model.distributions if isinstance(model, RulesModel) else ()):
        amount = named.distribution
        if isinstance(amount, General) and amount.family in ("normal", "uniform", "deterministic"):
            continue
        if isinstance(amount, General) and amount.family == "empirical":
            amount = General("empirical", {"samples": np.abs(amount.parameters["samples"])}, discrete=False)
        if amount.mean > 0 and (tail := long_tail(amount)):
            tails[index] = tail
    return tails


def _amounts_in(model: RulesModel, query: Query) -> set[int]:
    """Return the amounts whose size can flow into the measure. Probabilities and quantiles have none."""
    measure = query.measure
    is_probability = measure.traits.family == "count_probability"
    if is_probability or measure.kind in ("survival", "occurrence", "hazard", "percentile", "quantile"):
        return set()
    parts = measure.state.parts if measure.state else ()
    names = [name for part in parts if part.equals is None for name in part.names]
    roots = [*data_flow.of_variables(model, names), *data_flow.of_times_and_counts(model)]
    return {node.index for node in data_flow.flowing_into(model, roots) if isinstance(node, tree.Sample)}


def _counter(model: Model, index: int, query: Query) -> Query | None:
    """Return the query that counts the draws in the runs of `query`, or None if those runs count nothing."""
    if query.measure.traits.is_passage_time or query.measure.discount:
        return None
    kind = "rate" if query.is_steady_state else "count"
    return Query(parse_measure(f"{kind}:{draw_event(index)}", model), query.time)
