"""When rare-event simulation is used, what its rows say, and when it declines to decide."""

import numpy as np
import pytest

import standbysim
from standbysim.errors import InputError
from standbysim.model.base import KINDS
from standbysim.sim.kernel.driver import layout_of
from standbysim.sim.kernel.rare.machine import RareMachine
from standbysim.sim.statistics.rare.estimates import weighted_estimate
from tests.reference import DATA
from tests.sim.statistics.rare.systems import erlang, exponential, repaired, ruled

RAID = DATA / "rare" / "raid6.toml"
QUICK = {"seed": 1, "budget": 3e5}


@pytest.mark.slow
def test_it_turns_on_only_for_the_rows_that_need_it():
    asked = {"measures": ["availability", "mttf", "rate:repair_completed"], "times": "inf", **QUICK}
    result = standbysim.simulate(RAID, **asked)
    assert [row["method"] for row in result.rows] == ["steered", "steered", "plain"]
    assert ["approximation" in row for row in result.rows] == [False, True, False]
    assert "rare-event" in result.render() and result.notes[-2].startswith("mttf: estimated from the rate")
    assert {row["method"] for row in standbysim.simulate(RAID, rare="off", **asked).rows} == {"plain"}
    often = standbysim.simulate(RAID, settings={"wear.mean": 100}, **asked)
    assert {row["method"] for row in often.rows} == {"plain"} and "method" not in often.render()
    early = standbysim.simulate("k-policy", measures="reliability", times=[0.2, 20], runs=1000, seed=1)
    assert {row["method"] for row in early.rows} == {"plain"}


@pytest.mark.slow
@pytest.mark.parametrize(("slower", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_a_slower_repair_fails_on_unavailability_alone(slower, verdict):
    other = standbysim.load_model(RAID, settings={"repair.corrective.duration.mean": 24 * slower})
    asked = {"measures": "unavailability", "times": "inf", "alpha": 1e-4, "seed": 1, "budget": 1e6}
    assert standbysim.validate(RAID, against=other, **asked).verdict == verdict


def test_a_note_names_the_measure_asked_for_and_not_its_complement(monkeypatch):
    monkeypatch.setattr("standbysim.sim.statistics.rare.experiment.run_pilot", lambda *_: None)
    result = standbysim.simulate(RAID, measures="availability", times=500, **QUICK)
    assert result.rows[0]["method"] == "plain"
    assert any("did not help with availability at time 500" in note for note in result.notes)


@pytest.mark.slow
def test_the_workers_change_no_bit():
    asked = {"measures": ["unavailability", "unreliability"], "times": [500, "inf"], **QUICK}
    one, three = (standbysim.simulate(RAID, workers=workers, **asked) for workers in (1, 3))
    assert one.rows == three.rows and one.summary["events"] == three.summary["events"]


@pytest.mark.slow
def test_studies_and_claims_use_it_too(tmp_path):
    asked = {"over": {"system.required": [6, 7]}, "times": "inf", "simulate": True, **QUICK}
    best = standbysim.optimise(RAID, minimise="unavailability", **asked)
    assert best.summary["best"]["settings"] == {"system.required": 6}
    assert best.summary["best"]["value"] == pytest.approx(4.64e-9, rel=0.25)
    (tmp_path / "claims.csv").write_text("measure,time,value\nunavailability,inf,1e-10\nmttf,inf,2.5e10\n")
    checked = standbysim.check(
        DATA / "rare" / "fixed-repair.toml", tmp_path / "claims.csv", alpha=1e-4, **QUICK
    )
    assert [row["verdict"] for row in checked.rows] == ["pass", "fail"]


@pytest.mark.slow
def test_a_mean_time_allows_for_failures_that_come_before_the_long_run():
    """Half of the systems start without a spare and soon fail."""
    clocks = {
        "start": {"duration": erlang(2, 1), "running": "new", "then": "new = 0; failed = 2 * chance(0.5)"},
        "wear": {"rate": 1e-5, "running": "up and not new", "then": "failed += 1"},
        "mend": {"rate": 1, "running": "failed > 0", "then": "failed -= 1"},
    }
    model = ruled("failed < 2", clocks, state={"new": 1})
    for start in ("new", "stationary"):
        asked = {"measures": "mttf", "start": start, "margin": 0.2, "alpha": 1e-4, **QUICK}
        assert standbysim.validate(model, **asked).verdict == "pass"


@pytest.mark.slow
def test_a_rare_trap_is_no_long_run():
    clocks = {
        "wear": {"rate": 1e-4, "running": "up", "then": "failed += 1"},
        "mend": {"rate": 1, "running": "up and failed > 0", "then": "failed -= 1"},
    }
    asked = {"measures": ["availability", "mttf"], "times": "inf", **QUICK}
    availability, mttf = standbysim.simulate(ruled("failed < 4", clocks), **asked).rows
    assert availability["estimate"] is None and "never returns" in availability["note"]
    assert mttf["estimate"] == pytest.approx(1e16, rel=0.3)


@pytest.mark.slow
def test_a_time_too_late_for_it_does_not_keep_it_from_an_early_time():
    asked = {"measures": "unavailability", "times": [100, 1e9], "budget": 3e6, "seed": 1}
    early, late = standbysim.simulate(RAID, **asked).rows
    assert (early["method"], late["method"]) == ("steered", "plain") and early["estimate"] > 0


def test_what_cannot_happen_is_not_made_up():
    model = repaired(exponential(10) | {"repairable_share": 0}, exponential(1), units=2, lost_units="replace")
    (row,) = standbysim.simulate(model, measures="unavailability", times=5, rare="on", **QUICK).rows
    assert row["estimate"] is None and "never reached" in row["note"]
    (row,) = standbysim.simulate(model, measures="unavailability", times=5, **QUICK).rows
    assert (row["estimate"], row["method"]) == (0, "plain")


def test_a_few_heavy_weights_give_a_note():
    scores = np.random.default_rng(1).exponential(size=5_000)
    assert weighted_estimate(scores, None).note is None
    scores[0] = 200
    assert "a few paths" in weighted_estimate(scores, None).note
    assert "a few paths" in weighted_estimate(np.ones(5_000), 1.0 * (np.arange(5_000) < 30)).note


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rare": "yes"}, "rare: expected on, off or auto"),
        ({"rare": "on", "engine": "simpy"}, "only the engine 'compiled'"),
        ({"rare": "on", "measures": "variance:system_failure"}, "none of these measures"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        standbysim.simulate(RAID, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_the_rare_event_members_take_no_name_of_a_kind(kind):
    assert not set(layout_of(kind, False).types) & set(RareMachine.__annotations__)


@pytest.mark.slow
def test_a_precision_is_met_only_by_a_row_that_has_it():
    asked = {"measures": "unavailability", "times": "inf", "seed": 1}
    met = standbysim.simulate(RAID, precision=0.1, **asked)
    (row,) = met.rows
    assert met.summary["precision_met"] and row["high"] - row["low"] <= 0.2 * row["estimate"]
    assert not standbysim.simulate(RAID, precision=1e-3, budget=1e5, **asked).summary["precision_met"]
