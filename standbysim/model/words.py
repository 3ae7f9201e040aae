"""Phrases that every kind of model is told in."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from standbysim.model.distributions import Distribution, General, PhaseType

_MOST_NUMBERS = 150


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def numbers(value: Any) -> str:
    """A number, list or matrix as it would be typed. One too large to read is summed up."""
    if math.prod(np.shape(value)) > _MOST_NUMBERS:
        return _summed_up(value)
    value = value.toarray() if hasattr(value, "toarray") else value
    return f"[{', '.join(map(numbers, value))}]" if np.ndim(value) else f"{value:.12g}"


def _summed_up(array: Any) -> str:
    held = array.data if hasattr(array, "toarray") else np.ravel(array)
    size, held = " by ".join(map(str, np.shape(array))), held[held != 0]
    if not held.size:
        return f"({size} zeros)"
    span = " to ".join(dict.fromkeys(f"{end:.6g}" for end in (held.min(), held.max())))
    return f"({size}; {held.size:,} not 0, at {span}; absolute sum {abs(held).sum():.12g})"


def lasting(duration: Distribution) -> str:
    if not isinstance(duration, General):
        law = _phase_type(duration)
    elif duration.family == "deterministic":
        return f"exactly {numbers(np.ceil(duration.mean) if duration.discrete else duration.mean)}"
    else:
        given = " and ".join(f"{key} {numbers(value)}" for key, value in duration.parameters.items())
        law = f"{'Weibull' if duration.family == 'weibull' else duration.family} with {given}"
        law += ", then rounded up" if duration.discrete else ""
    return f"{duration.mean:.6g} on average ({law})"


def _phase_type(duration: PhaseType) -> str:
    # The mean is shown to 6 digits. Where that is not all of it, the rate says the rest.
    is_round = math.isclose(duration.mean, float(f"{duration.mean:.6g}"), rel_tol=1e-13)
    rate = (
        "" if is_round else f" {'probability' if duration.discrete else 'rate'} {numbers(duration.exit[-1])}"
    )
    if duration.phases == 1:
        return ("geometric" if duration.discrete else "exponential") + (rate and f" with{rate}")
    onward, phases = duration.moves.diagonal(1), counted(duration.phases, "phase")
    rates = np.append(onward, duration.exit[-1])
    if duration.initial[0] < 1 or duration.exit[:-1].any() or (duration.moves != np.diag(onward, 1)).any():
        return f"{phases}, with initial {numbers(duration.initial)} and matrix {numbers(duration.matrix)}"
    return (
        f"Erlang with {phases}{rate and f' of{rate}'}"
        if np.ptp(rates) == 0
        else f"{phases} in a row, with rates {numbers(rates)}"
    )


def arrival_process(process: Any) -> str:
    given = ", ".join(f"{key} {numbers(getattr(process, key))}" for key in ("initial", "hidden", "arrivals"))
    return f"{counted(len(process.initial), 'phase')}, with {given}"


def earnings(reward: float, downtime_cost: float, discrete: bool) -> Iterator[str]:
    if reward or downtime_cost:
        per = "a step" if discrete else "per unit of time"
        yield f"Up, the system earns {numbers(reward)} {per}; down, it loses {numbers(downtime_cost)}."
