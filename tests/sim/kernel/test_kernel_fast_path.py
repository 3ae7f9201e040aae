"""The fast path for simple repair models, against the full rules."""

from dataclasses import astuple

import numpy as np
import pytest

from standbysim import load_model
from standbysim.sim.kernel.kinds.repair import tables
from tests.sim.kernel.driving import fixed, system, watch

WEIBULL = {"type": "weibull", "shape": 1.5, "scale": 6}


def simple_model(seed):
    rng = np.random.default_rng(seed)
    time, memoryless = [("continuous", "exponential"), ("discrete", "geometric")][seed % 2]
    # Fixed and sampled durations tie, which hands an instant to the full rules.
    distributions = (
        {"type": memoryless, "mean": 4},
        WEIBULL,
        fixed(3),
        {"type": "empirical", "samples": [1, 2, 7]},
    )
    required, online, units = sorted(rng.integers(1, 10, 3).tolist())
    sizes = {"units": units, "online": online, "required": required}
    job = {"duration": rng.choice(distributions), "cost": 0.7}
    return load_model(
        {
            "time": time,
            "system": sizes | {"wear_while_down": bool(rng.integers(2))},
            "wear": rng.choice(distributions),
            "repair": {"crew": int(rng.integers(units + 2)), "corrective": job},
            "economics": {"reward": 9, "wear_cost": 0.3, "downtime_cost": 2, "crew_cost": 0.1},
        }
    )


def history(model):
    watched = {"count": " ".join(model.events), "follow": " ".join(model.variables), "wait": "system_restart"}
    return astuple(watch(model, [5, 50, 3000], runs=3, warm_up=2.0, max_wait=10**4, **watched))


@pytest.mark.parametrize("seed", range(60))
def test_the_history_is_that_of_the_full_rules_to_the_last_bit(seed, monkeypatch):
    model = simple_model(seed)
    assert tables.model_members(model)[0]["is_simple"]
    fast = history(model)
    monkeypatch.setattr(tables, "_is_simple", lambda *_: False)
    np.testing.assert_equal(fast, history(simple_model(seed)))


def small_model(units, online, required, crew, wear_while_down, mean_repair=3):
    sizes = {"units": units, "online": online, "required": required, "wear_while_down": wear_while_down}
    job = {"duration": {"type": "exponential", "mean": mean_repair}, "cost": 0.7}
    return load_model(
        {
            "time": "continuous",
            "system": sizes,
            "wear": WEIBULL,
            "repair": {"crew": crew, "corrective": job},
            "economics": {"reward": 9, "wear_cost": 0.3},
        }
    )


@pytest.mark.parametrize("wear_while_down", [False, True])
@pytest.mark.parametrize("mean_repair", [3, 1e-15], ids=["ordinary", "times nearly tie"])
@pytest.mark.parametrize(
    "sizes",
    [(1, 1, 1, 1), (3, 3, 1, 0), (3, 3, 1, 3), (4, 4, 3, 4), (4, 3, 3, 2), (9, 2, 2, 2), (6, 1, 1, 3)],
)
def test_the_short_list_gives_the_history_of_the_full_rules(sizes, mean_repair, wear_while_down, monkeypatch):
    def long_history():
        model = small_model(*sizes, wear_while_down, mean_repair)
        watched = {"count": " ".join(model.events), "follow": " ".join(model.variables)}
        return astuple(watch(model, [300, 20_000], runs=2, warm_up=100.0, **watched))

    assert tables.model_members(small_model(*sizes, wear_while_down))[0]["runs_few_clocks"]
    listed = long_history()
    monkeypatch.setattr(tables, "_is_simple", lambda *_: False)
    np.testing.assert_equal(listed, long_history())


def test_five_running_clocks_do_not_fit_in_the_short_list():
    assert not tables.model_members(small_model(5, 3, 1, 2, False))[0]["runs_few_clocks"]


def test_a_life_of_two_phases_is_not_simple():
    model = system(wear={"type": "erlang", "phases": 2, "mean": 3}, mend=WEIBULL)
    assert not tables.model_members(model)[0].get("is_simple")
