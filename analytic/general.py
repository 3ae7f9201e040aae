"""Solve a model with general (not phase-type) durations, and word the errors if that is not possible.

In continuous time the folder `regenerative` does the work. In discrete time, each general duration gets one
phase for each age (the number of steps that it has lasted). The model is then a Markov chain, which the
solver of `build.py` solves. This file receives that solver as `MarkovEngine`.

A query is one measure at one time. It is *declined* if the method cannot give its value, although it may give
those of other queries.
"""

import math
from collections.abc import Collection, Sequence
from functools import cache

from standbysim.analytic.regenerative.advice import advice_on_one_key, advice_on_phases
from standbysim.analytic.regenerative.discrete import is_cut, with_ages_as_phases
from standbysim.analytic.regenerative.refinement import Value, refined
from standbysim.analytic.regenerative.refusals import DeclinedError, OutsideError
from standbysim.analytic.regenerative.solving import MAX_NODES, RegenerativeSolver, why_declined
from standbysim.analytic.solution import MarkovEngine, Solution
from standbysim.errors import NotPhaseTypeError, StandbysimError, TooLargeError
from standbysim.model.base import Model
from standbysim.model.measures import Query, Start


def solve_general(
    model: Model,
    queries: Sequence[Query],
    start: Start,
    counted: Collection[str],
    max_states: int | None,
    markov: MarkovEngine,
) -> Solution:
    """Return the solution, in which some queries may be declined. `counted` has the events that they need."""
    if model.discrete:
        return _solve_discrete(model, queries, markov)
    try:
        return RegenerativeSolver(model, counted, min(max_states or MAX_NODES, MAX_NODES)).solve(
            queries, start
        )
    except OutsideError as error:
        solvable = [query for query in queries if not why_declined(query, start)]
        advice = advice_on_one_key(model, error.keys, solvable, start) or advice_on_phases(
            model, markov.count_states
        )
        raise NotPhaseTypeError(f"{model.source}: {error}. Instead, {advice}") from None
    except TooLargeError as error:
        raise type(error)(f"{model.source}: {error}; use `simulate`, which has no such limit") from None


def refusal(model: Model, solution: Solution, markov: MarkovEngine) -> StandbysimError:
    """Return the error for a solution whose declined queries were asked for by name."""
    first = next(iter(solution.declined.values()))
    kind = NotPhaseTypeError if isinstance(first, DeclinedError) else type(first)
    return kind(f"{model.source}: {solution.reasons()[0]}; {advice_on_phases(model, markov.count_states)}")


def _solve_discrete(model: Model, queries: Sequence[Query], markov: MarkovEngine) -> Solution:
    """Solve with the ages as phases. If they must be cut off, cut later and later until the values settle.

    A duration with no greatest value would need infinitely many phases, so its ages are cut off (`is_cut`). A
    higher `level` keeps more ages. `refined` calls `solve_at` for the levels 0, 1, ... until the values of
    two levels agree. `waiting` holds the queries whose values do not agree yet.
    """
    sizes = [0]

    @cache
    def solve_at(level: int, waiting: tuple[Query, ...]) -> dict[Query, Value]:
        found = markov.solve(with_ages_as_phases(model, level), waiting)
        sizes.append(found.states)
        return {query: _as_value(query, value) for query, value in found.values.items()}

    # If no ages are cut off, all levels have the same chain, which is solved only once.
    solution = refined(
        lambda level, waiting: solve_at(level if is_cut(model) else 0, tuple(waiting)), queries
    )
    solution.states = max(sizes)
    return solution


def _as_value(query: Query, value: float | None) -> Value:
    """Return a value with the size against which its error is judged: abs(value), or 1 for a correlation."""
    size = abs(value) if value is not None and math.isfinite(value) else 0.0
    return Value(value, 1.0 if query.measure.kind == "correlation" else size)
