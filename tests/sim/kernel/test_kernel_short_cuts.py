"""Work that the main loop and the interpreter leave out, against runs that do all of it."""

from dataclasses import astuple

import numpy as np
import pytest

from standbysim import load_model
from standbysim.sim.kernel import setup
from tests.reference import DATA
from tests.sim.kernel.driving import ruled, watch


@pytest.mark.parametrize("limits", [{}, {"max_wait": 21}, {"limit": 45}])
@pytest.mark.parametrize("name", ["one-unit", "cold-spare", "vacation", DATA / "rules" / "vacation.toml"])
def test_a_wait_ends_where_it_would_if_every_instant_were_checked(name, limits, monkeypatch):
    def history():
        return astuple(watch(load_model(name), [1], wait="system_failure", runs=20, warm_up=9.0, **limits))

    unchecked, members = history(), setup.model_members
    monkeypatch.setattr(setup, "model_members", lambda model: members(model) | {"work_per_call": 1})
    np.testing.assert_equal(unchecked, history())


@pytest.mark.parametrize("states", [3, 2000], ids=["few views", "the views overflow"])
def test_a_change_of_phase_that_nothing_reads_is_recorded_like_any_other(states):
    def history(unused):
        duration = {"type": "erlang", "phases": 3, "mean": 1}
        clocks = {"turn": {"duration": duration, "then": f"a = (a + 1) % {states}\ncount('turn')"}}
        model = ruled(clocks, state={"a": 0}, variables={"v": "a / 7", "unused": unused})
        return astuple(watch(model, [10, 9000], count="turn", follow="v", runs=2))

    np.testing.assert_equal(history("a + 1"), history("turn.phase"))


def test_tasks_beyond_the_first_64_run_in_their_order():
    def history(padding):
        clocks = {
            "fail": {"rate": "0.3 * working", "running": "working > 0", "then": "down += 1"},
            "mend": {"rate": 1, "running": "down", "then": "down -= 1"},
        }
        variables = {f"pad{index}": f"down + {index + 1}" for index in range(padding)}
        model = ruled(clocks, state={"down": 0}, variables=variables | {"working": "3 - down"})
        return astuple(watch(model, [500], follow="working", runs=2))

    for padding in (61, 63, 150):
        np.testing.assert_equal(history(padding), history(0))
