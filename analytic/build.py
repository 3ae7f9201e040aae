"""The entry point of the exact engine: count a model's states, build its Markov chain, and solve it.

The chain is a marked Markovian arrival process (MMAP), whose transitions carry events. Most kinds of model
give it as a `BlockChain`. There the states are grouped into macro-states (for example, by the number of units
in repair), and the transitions between two macro-states are Kronecker products of small matrices, which are
called the factors.

A chain can be solved in two forms. Usually it is assembled into sparse matrices (`mmap.py`). A large chain is
solved directly from the factors (the folder `factored`). If that fails and the matrices fit in memory, they
are assembled after all. docs/background/state-space.md lists the limits, with measured times.

The method for general durations (`general.py`) is imported only where it is needed, as it is slow to load.

A model with general (not phase-type) durations has no such chain, and is passed to `general.py`.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from standbysim.analytic.factored.levels import level_starts
from standbysim.analytic.factored.mmap import FactoredMMAP
from standbysim.analytic.factored.uniformisation import check_step_limit
from standbysim.analytic.kinds import kind_of
from standbysim.analytic.kronecker.blocks import BlockChain
from standbysim.analytic.measures.queries import Answers, evaluate
from standbysim.analytic.mmap import MMAP
from standbysim.analytic.progress import Progress, reporting_to, stage
from standbysim.analytic.solution import MarkovEngine, Solution
from standbysim.analytic.solvers.threads import one_blas_thread
from standbysim.analytic.space import StateSpace, TooManyStatesError
from standbysim.errors import ConvergenceError, NotPhaseTypeError, TooLargeError
from standbysim.model.base import Model
from standbysim.model.graphs import reachable
from standbysim.model.kinds.rules.errors import decline_ages_and_reals
from standbysim.model.measures import Query, Start
from standbysim.model.profit import IncomePart, priced_for
from standbysim.model.words import list_of_names

if TYPE_CHECKING:
    from pandas import DataFrame

_MAX_STATES = 5_000_000
"""The limit for a chain that can be solved from its factors. 4.6 million states take about 4 GB of memory."""
MAX_ASSEMBLED_STATES = 1_000_000
"""The limit for a chain that must be assembled, which takes much more memory for each state."""
_MIN_FACTORED_STATES, _MIN_FACTORED_ENTRIES = 5_000, 1_000_000
"""With more states and more non-zero entries than these, the factors are faster than the assembled matrix."""
_MAX_FACTORED_DENSITY = 0.1
"""A matrix with a larger fraction of non-zero entries is assembled if it fits in memory. Dense elimination
is then faster than iteration with the factors."""
_MAX_MACRO_STATES_PER_LEVEL = 40
"""A chain with a larger level is assembled if it fits in memory. A level is a group of macro-states that the
factored solver iterates on together. It needs one matrix-vector product for each macro-state on a path
through the level, so a large level converges slowly."""
_MAX_FACTORED_STEPS = 20_000
"""If the latest time needs more steps than this, the chain is assembled if it fits in memory. In continuous
time, these are the steps of uniformisation. The factors need one matrix-vector product for each step, while
the assembled matrix has methods whose cost hardly grows with the time."""
_BUILDING = "Building the chain"
_ADVICE = "use `simulate`, which has no such limit"


def count_states(model: Model, max_searched: int = MAX_ASSEMBLED_STATES) -> int:
    """Return the number of states.

    The states of a model of kind `rules` are found by a search. That search raises an error if it meets an
    error in the rules, or more than `max_searched` states.
    """
    return _state_space(model, (), max_searched).size


def count_states_and_events(
    model: Model, max_searched: int = MAX_ASSEMBLED_STATES
) -> tuple[int, set[str] | None]:
    """Return the number of states, and the events that can happen.

    Finding the events needs the assembled matrices, so they are None for a large chain. The exception is a
    chain whose matrices the user gave (`is_given`), because those are in memory already.
    """
    states, build, macro_state, is_given = _state_space(model, model.events, max_searched)
    if states <= _MIN_FACTORED_STATES or is_given:
        with suppress(TooLargeError):
            mmap = _assemble(build(), macro_state, model)
            reached = reachable(mmap._chain.moves, mmap.initial > 0)
            return states, {name for mark in mmap.moves if mark.matrix[reached].sum() for name in mark.events}
    return states, None


def count_states_if_quick(model: Model) -> int | None:
    """Return the number of states, or None if that needs a search or a phase-type approximation."""
    return None if model.general_keys or kind_of(model).IS_SEARCHED else count_states(model)


def build_mmap(model: Model, max_states: int | None = None) -> MMAP:
    """Return the assembled MMAP with all events marked. Raise `TooManyStatesError` above `max_states`."""
    with _built_chain(model, model.events, MAX_ASSEMBLED_STATES, max_states) as (chain, macro_state):
        return _assemble(chain, macro_state, model)


def exact_values(
    model: Model,
    queries: Sequence[Query],
    start: Start = "new",
    progress: Progress | None = None,
    max_states: int | None = None,
) -> tuple[list[float | None], int]:
    """Return the value of each query (None where it is undefined), and the number of states."""
    solution = exact_solution(model, queries, start, progress, max_states)
    return [solution.values[query] for query in queries], solution.states


@one_blas_thread()
def exact_solution(
    model: Model,
    queries: Sequence[Query],
    start: Start = "new",
    progress: Progress | None = None,
    max_states: int | None = None,
    *,
    needed: Collection[Query] | None = None,
) -> Solution:
    """Return the values of the queries. A model with more than `max_states` raises `TooManyStatesError`.

    A percentile is declined, and with general durations so are some other queries. That is an error if no
    query is solved, or if one of those declined is `needed`. By default all are needed.

    A query about one part of the income is solved on a copy of the model in which only that part has a price.
    """
    decline_ages_and_reals(model)

    def solve_markov(markov_model: Model, group: Sequence[Query]) -> Solution:
        answers, states = _solve(markov_model, group, start, progress, max_states)
        return Solution(answers, states=states)

    by_income_part: dict[IncomePart | None, list[Query]] = {}
    solution, markov = _declined_percentiles(model, queries, needed), MarkovEngine(solve_markov, count_states)
    for query in queries:
        if query not in solution.declined:
            state = query.measure.state
            by_income_part.setdefault(state if isinstance(state, IncomePart) else None, []).append(query)
    for part, group in (by_income_part or {None: []}).items():
        priced = priced_for(model, part)
        if model.general_keys:
            from standbysim.analytic.general import solve_general

            with reporting_to(progress):
                solution.add(
                    solve_general(priced, group, start, _events_needed(model, group), max_states, markov)
                )
        else:
            solution.add(solve_markov(priced, group))
    optional = set() if needed is None or not solution.values else solution.declined.keys() - set(needed)
    if missing := {query: error for query, error in solution.declined.items() if query not in optional}:
        from standbysim.analytic.general import refusal

        raise refusal(model, Solution(declined=missing), markov)
    return solution


def _declined_percentiles(
    model: Model, queries: Sequence[Query], needed: Collection[Query] | None
) -> Solution:
    """Return a solution that declines each percentile. Raise an error if the caller cannot do without one."""
    reason = NotPhaseTypeError("a percentile can only be simulated")
    solution = Solution(declined={query: reason for query in queries if query.measure.kind == "percentile"})
    essential = queries if needed is None or set(queries) == solution.declined.keys() else needed
    if solution.declined.keys() & set(essential):
        raise NotPhaseTypeError(f"{model.source}: {solution.reasons()[0]}; use `simulate`")
    return solution


def _solve(
    model: Model, queries: Sequence[Query], start: Start, progress: Progress | None, max_states: int | None
) -> tuple[Answers, int]:
    """Build one chain, and return the answers to the queries and the number of states."""
    limit = MAX_ASSEMBLED_STATES if kind_of(model).IS_SEARCHED else _MAX_STATES
    report = progress or (lambda name, fraction: None)
    report(_BUILDING, 0.0)
    events = _events_needed(model, queries)
    with reporting_to(progress), _built_chain(model, events, limit, max_states) as (chain, macro_state):
        report("Solving", 0.0)
        answers: Answers = {}
        if isinstance(chain, BlockChain) and _prefers_factors(chain):
            try:
                _solve_from_factors(FactoredMMAP(chain, model), queries, start, answers, chain.fits)
            except (ConvergenceError, TooLargeError):
                if not chain.fits:
                    raise
        if any(query not in answers for query in queries):
            evaluate(_assemble(chain, macro_state, model), queries, start, answers)
    report("Solving", 1.0)
    return answers, chain.size


def _prefers_factors(chain: BlockChain) -> bool:
    """Return whether to try the factors first. `chain.fits` says whether the matrices would fit in memory."""
    if chain.size <= _MIN_FACTORED_STATES or not chain.fits:
        return chain.size > _MIN_FACTORED_STATES
    if not _MIN_FACTORED_ENTRIES < chain.entries < _MAX_FACTORED_DENSITY * chain.size**2:
        return False
    return bool(np.diff([*level_starts(chain), len(chain.offsets) - 1]).max() <= _MAX_MACRO_STATES_PER_LEVEL)


def _solve_from_factors(
    factored: FactoredMMAP, queries: Sequence[Query], start: Start, answers: Answers, can_assemble: bool
) -> None:
    """Add the value of each query to `answers`, or leave all queries to the assembled matrices.

    Nothing is added if the caller `can_assemble` the matrices and the latest time needs more than
    `_MAX_FACTORED_STEPS`. Otherwise the factors are used, however many steps they need. But if those steps
    would take hours, `TooLargeError` is raised before any work is done.
    """
    if latest := max((q.time + q.measure.lag for q in queries if _needs_steps(q, start)), default=0):
        steps = latest if factored.discrete else latest * factored._chain.step_rate
        if can_assemble and steps > _MAX_FACTORED_STEPS:
            return
        check_step_limit(factored.size, steps, latest)
    # The steady state is solved first. If it fails, no time has then been spent on the finite times.
    evaluate(factored, sorted(queries, key=lambda query: math.isfinite(query.time)), start, answers)


def _needs_steps(query: Query, start: Start) -> bool:
    """Return whether the query needs a transient solution.

    The family "reward" holds the expected values, such as availability and profit. From the stationary start,
    the state distribution never changes, so these values follow from the steady state alone.
    """
    return math.isfinite(query.time) and (start == "new" or query.measure.traits.family != "reward")


def _events_needed(model: Model, queries: Sequence[Query]) -> set[str]:
    """Return the events that the queries count or pay for. The chain need not mark any other event."""
    expressions = [events for query in queries for events in query.measure.events]
    if any(query.measure.traits.has_costs for query in queries):
        expressions += [events for events, _ in model.event_costs]
    return {name for events in expressions for name in events.names}


def _state_space(model: Model, events: Collection[str], limit: int) -> StateSpace:
    """Return the state space, with `events` marked. A search for states stops at `limit` states."""
    decline_ages_and_reals(model)
    if model.general_keys:
        from standbysim.analytic.regenerative.advice import advice_on_phases

        raise NotPhaseTypeError(
            f"{model.source}: {list_of_names(model.general_keys)}: not phase-type, so the model is not a "
            f"Markov chain; {advice_on_phases(model, count_states)}"
        )
    try:
        return kind_of(model).state_space(model, events, limit)
    except TooLargeError as error:
        raise type(error)(f"{model.source}: {error}; {_ADVICE}") from None


@contextmanager
def _built_chain(
    model: Model, events: Collection[str], limit: int, max_states: int | None
) -> Iterator[tuple[BlockChain | MMAP, tuple[str, ...]]]:
    """Build the chain, and yield it with the names of the variables that make up its macro-state.

    `limit` is the number of states that memory allows, and `max_states` is the caller's own limit. `limit`
    does not apply to matrices that the user gave (`is_given`), which are in memory already. If the `with`
    block runs out of memory, its error is raised again with the number of states and with advice.
    """
    states, build, macro_state, is_given = _state_space(model, events, min(limit, max_states or limit))
    count = f"{states:,}" if states < 10**18 else f"over 10^{int(math.log10(states))}"
    opening = f"{model.source}: the exact solution needs {count} states"
    if max_states and states > max_states:
        raise TooManyStatesError(f"{opening}, and the limit here is {max_states:,}")
    if states > limit and not is_given:
        raise TooManyStatesError(f"{opening}, which would not fit in memory; {_ADVICE}")
    try:
        with stage(_BUILDING):
            chain = build()
        del build  # This frees the memory of the search for states, if there was one.
        yield chain, macro_state
    except TooLargeError as error:
        raise TooLargeError(f"{opening}, and {error}; {_ADVICE}") from None
    except MemoryError:
        raise TooLargeError(f"{opening}, and memory ran out; {_ADVICE}") from None


def _assemble(chain: BlockChain | MMAP, macro_state: tuple[str, ...], model: Model) -> MMAP:
    """Return the chain as sparse matrices. The table of its states is made only when it is asked for."""
    if isinstance(chain, MMAP):
        return chain
    variables, phases = chain.variables, chain.phases

    def labels() -> DataFrame:
        from pandas import DataFrame

        return DataFrame({**{name: variables[name].astype(int) for name in macro_state}, **phases()})

    with stage("Assembling the matrix"):
        return MMAP(chain.discrete, chain.initial, chain.assemble(), variables, labels, model)
