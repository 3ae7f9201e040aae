"""The tables of earlier results for long formulas, against evaluating those formulas every time."""

import math
from dataclasses import astuple

import numpy as np
import pytest

from standbysim.errors import InputError
from standbysim.sim.kernel.kinds.rules import codes, memo
from standbysim.sim.kernel.kinds.rules.linking import linked
from tests.sim.kernel.driving import ruled, watch

LONG = "a / 7 + 2 * b + 3 * (a == b) + 5 * (a < 2) + 7 * (b > 1) + 11 * min(a, b) + 13 * a * b"


def walk(states, formula=LONG):
    """A model whose state wanders over 3 * states values, and whose variable v is a long formula."""
    clocks = {
        "one": {"rate": 1, "then": f"a = (a + 1) % {states}"},
        "two": {"rate": 0.3, "then": "b = (b + 1) % 3\nif v > 20:\n    count('high')"},
        "three": {"rate": 0.1, "then": "if len(queue) > 1:\n    clear(queue)\nelse:\n    push(queue, b)"},
    }
    return ruled(clocks, state={"a": 0, "b": 0, "queue": []}, variables={"v": formula})


def has_table(model):
    members = linked(model).members
    return codes.LOOK_UP in members["code"][members["task_start"]]


@pytest.mark.parametrize("states", [4, 2000], ids=["all states fit", "entries are replaced"])
def test_a_table_gives_what_the_formula_gives_to_the_last_bit(states, monkeypatch):
    remembered = walk(states)
    assert has_table(remembered)
    monkeypatch.setattr(memo, "_LOOK_UP_COST", math.inf)
    evaluated = walk(states)
    assert not has_table(evaluated)
    records = (
        watch(model, [10, 9000], count="high", follow="v", runs=3) for model in (remembered, evaluated)
    )
    np.testing.assert_equal(*map(astuple, records))


def test_a_formula_that_reads_a_list_of_the_state_gets_no_table():
    assert not has_table(walk(4, f"{LONG} + sum(queue)"))


def test_an_error_in_a_formula_with_a_table_is_reported():
    model = walk(4, f"{LONG} + 1 / (3 - a)")
    assert has_table(model)
    with pytest.raises(InputError, match="division by 0"):
        watch(model, [100], follow="v")
