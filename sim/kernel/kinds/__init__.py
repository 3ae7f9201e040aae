"""The code of the kernel (the compiled simulator) for each kind of model.

Each folder declares a `KIND`, a `hooks.Kind`, in its `__init__.py`. It has compiled `rules` that simulate the
model, and `tables` that turn a model into the numbers which those rules read.
"""

from collections.abc import Callable
from typing import Any

from standbysim.model.base import ByKind, KindName
from standbysim.sim.kernel.hooks import Kind
from standbysim.sim.kernel.kinds import mmap, repair, replacement


def kind_named(name: KindName) -> Kind[Any, Any, Any]:
    kinds = ByKind[Callable[[], Kind[Any, Any, Any]]](
        repair=lambda: repair.KIND, replacement=lambda: replacement.KIND, mmap=lambda: mmap.KIND, rules=_rules
    )
    return kinds.for_kind(name)()


def _rules() -> Kind[Any, Any, Any]:
    """Import this kind only when it is used, since it is by far the slowest to load."""
    from standbysim.sim.kernel.kinds import rules

    return rules.KIND
