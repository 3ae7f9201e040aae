"""What each kind of model provides to the kernel, and how the common compiled code calls it.

Each kind (a format of model, such as "repair" or "rules") declares one `Kind`. A hook is a function that the
common code calls and that each kind implements: for example, `hooks.step(m)` runs the `step` of the kind to
which the machine `m` belongs. The choice is made during compilation, so it costs nothing at run time.

The machine is the structure that holds the tables of the model and the state of the simulation (see
`machine.py`), and its fields are called members. An instant is a time at which one or more clocks expire.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from standbysim.sim.kernel.memory import Function, Members, Struct, Variants, dispatch
from standbysim.sim.rare_plan import RarePlan
from standbysim.sim.record import Plan

_Model = TypeVar("_Model")
_Machine = TypeVar("_Machine")
_RareMachine = TypeVar("_RareMachine")


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[_Model, _Machine, _RareMachine]):
    """The declaration of one kind of model. A function whose first argument is a machine is compiled."""

    machine: type[_Machine]
    """The subclass of `Machine` that declares the kind's own members."""
    model_members: Callable[[_Model], tuple[Members, int]]
    """Return the values of the members that depend on the model alone, and the number of clocks."""
    plan_members: Callable[[_Model, Plan], Members] = lambda model, plan: {}
    """Return the values of the kind's members that also depend on what is to be recorded."""
    begin: Callable[[_Machine], None]
    """Set up the state at time 0, and start the clocks."""
    step: Callable[[_Machine], None]
    """Apply the instant at which the clocks in `m.expiring` expire, and update `m.key` and `m.income`."""
    was_silent: Callable[[_Machine], bool] = lambda m: False
    """Return True only if the last `step` counted no event, and changed neither `m.key` nor `m.income`."""
    has_fast_path: Callable[[_Machine], bool] = lambda m: False
    """Return whether `fast_step` may be used for this model."""
    fast_step: Callable[[_Machine, bool], None] = lambda m, is_listed: None
    """Do the same as `step`, but faster, when only `m.first_clock` expires. That clock is already stopped.

    The second argument says whether the list of `short_list.py` must be kept up to date in place of the tree.
    """
    write_variables: Callable[[_Machine], None]
    """Write the model's variables for the current state into `m.variables`."""
    may_occur: Callable[[_Machine, int], bool]
    """Return False only if the event at the given index of `Plan.awaited` certainly cannot occur any more."""
    host_callback: Callable[[_Model, Plan, Struct], None] = lambda model, plan, machine: None
    """Do in Python what the compiled code asked for when it set `m.needs_host`."""
    rare_machine: type[_RareMachine]
    """The subclass of both `RareMachine` and `machine` that rare-event simulation uses."""
    rare_members: Callable[[_Model, RarePlan, Members, np.random.Generator], Members] = lambda *_: {}
    """Return the values of the kind's members that only rare-event simulation needs.

    The last two arguments are the members from `model_members`, and a random number generator. From it a kind
    may draw the numbers with which it hashes its state into `m.state_key`.
    """
    list_clocks: Callable[[_RareMachine], None]
    """Report each running clock to `rare/timers.py`, and add the rest of the state to `m.state_key`."""
    rare_variants: Variants = field(default_factory=dict)
    """The kind's own replacements for `replaceable` functions, used in rare-event simulation."""


def _hook(select: Callable[[Kind[Any, Any, Any]], Function]) -> Function:
    """Return a function for compiled code that calls the selected function of its machine's kind."""

    def hook(*arguments: Any) -> Any:
        raise TypeError("a hook is for compiled code")

    return dispatch(hook, lambda layout: select(layout.kind))


begin = _hook(lambda kind: kind.begin)
step = _hook(lambda kind: kind.step)
was_silent = _hook(lambda kind: kind.was_silent)
has_fast_path = _hook(lambda kind: kind.has_fast_path)
fast_step = _hook(lambda kind: kind.fast_step)
write_variables = _hook(lambda kind: kind.write_variables)
may_occur = _hook(lambda kind: kind.may_occur)
list_clocks = _hook(lambda kind: kind.list_clocks)
