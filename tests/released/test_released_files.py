"""Files and pickles of version 0.1.0 open whole and keep their meaning.

Keys and attributes may be added, wording may change, and a search may do better.
"""

import dataclasses
import json
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
import simulated

import loopwright as lw

FILES = Path(__file__).with_name("files")
TUNED = sorted(path.name.split(".")[0] for path in FILES.glob("saved/*.result.json"))
# On data, the figures between the samples and the error of a record are estimates.
TOLERANCES = {"tables": 0.01, "inline": 0.01, "record": 0.02}
FIGURES = ("peak_s", "peak_t", "phase_margin_deg", "crossover_rad_s", "disk_margin")


def read(path):
    return (tomllib if Path(path).suffix == ".toml" else json).loads(Path(path).read_text())


def as_written(stem):
    (path,) = (path for path in Path().glob(f"{stem}.*") if path.suffix in (".toml", ".json"))
    return path


def assert_holds(now, then, where=""):
    """All that `then` has is in `now`."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key}"
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}/{index}")
    else:
        assert now == then, where


def assert_same_figures(now, then, tolerance):
    assert now.status == then.status == "met"
    for kind in ("goals", "margins"):
        values = [[each.value for each in getattr(result, kind)] for result in (now, then)]
        assert values[0] == pytest.approx(values[1], rel=tolerance)
    for pair in zip(now.plants, then.plants, strict=True):
        values = [{name: getattr(plant, name) for name in FIGURES} for plant in pair]
        assert values[0] == pytest.approx(values[1], rel=tolerance)


def assert_as_good(now, then):
    assert now.status == "met"
    if then.gamma is None:
        assert now.maximized_value >= 0.97 * then.maximized_value
    else:
        assert now.gamma <= 1.03 * then.gamma


def test_no_problem_is_missing():
    assert len(TUNED) == 11


@pytest.mark.parametrize("stem", [*TUNED, "other-keys"])
def test_a_problem_opens_whole(stem):
    for source in (as_written(stem), f"saved/{stem}.toml", f"saved/{stem}.json"):
        for suffix in ("toml", "json"):
            lw.load(source).save(f"saved/again.{suffix}")
            assert_holds(read(f"saved/again.{suffix}"), read(f"saved/{stem}.{suffix}"))


@pytest.mark.parametrize("stem", TUNED)
def test_a_result_opens_whole(stem):
    lw.load_result(f"saved/{stem}.result.json").save("saved/again.json")
    assert_holds(read("saved/again.json"), read(f"saved/{stem}.result.json"))


@pytest.mark.parametrize("stem", TUNED)
def test_a_saved_controller_keeps_its_figures(stem):
    then = lw.load_result(f"saved/{stem}.result.json")
    assert_same_figures(lw.check(then.problem, then), then, TOLERANCES.get(stem, 1e-4))


@pytest.mark.parametrize("stem", TUNED)
def test_a_problem_tunes_as_well_and_its_result_has_every_key(stem):
    then = lw.load_result(f"saved/{stem}.result.json")
    now = lw.tune(lw.load(as_written(stem)))
    assert_as_good(now, then)
    new, old = now.to_dict(), read(f"saved/{stem}.result.json")
    assert new.keys() >= old.keys() - {"problem"}
    assert new["controller"].keys() >= old["controller"].keys()
    assert now.controller.parameters.keys() >= then.controller.parameters.keys()
    for kind in ("goals", "margins", "plants"):
        assert all(a.keys() >= b.keys() for a, b in zip(new[kind], old[kind], strict=True))


@pytest.fixture
def values():
    return pickle.loads((FILES / "saved/values.pickle").read_bytes())


def assert_complete(value):
    """A field that was added since has a value too."""
    if dataclasses.is_dataclass(value):
        assert_complete([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            assert_complete(item)


def test_pickled_problems_and_results_work(values):
    assert_complete(values)
    for problem, then in zip(values["problems"], values["results"], strict=True):
        assert_as_good(lw.tune(problem), then)
        assert_same_figures(lw.check(then.problem, then), then, 0.01)
        then.save("again.json")
        assert lw.load_result("again.json").gamma == then.gamma
        assert repr(pickle.loads(pickle.dumps(then))) == repr(then)


def test_pickled_parts_make_the_same_problem(values):
    parts, then = values["parts"], values["results"][0]
    now = lw.check(parts["plants"], then, parts["goals"], margins=parts["margins"])
    assert_same_figures(now, then, 0.01)
    response = parts["response"]
    assert response.values == pytest.approx(simulated.plant(response.rad_s))
    assert response.notes == ["simulated"]
    assert lw.check(response, "0.5").stable


def test_pickled_structures_tune(values):
    for structure in values["structures"]:
        time = 0.1 if isinstance(structure, lw.RST) else None
        goal = lw.Goal("S", "(0.5*s + 0.5) / (s + 0.1)")
        result = lw.tune("2 * exp(-0.1*s) / (s + 1)^2", structure, goal, sample_time=time, starts=2)
        # Without control it is 5.
        assert result.gamma < 2


def test_pickled_records_and_exceptions_keep_their_contents(values):
    result = values["results"][0]
    controller, *records = values["records"]
    assert controller.parameters == result.controller.parameters
    assert lw.check(result.problem, controller).status == "met"
    assert records == [result.goals[0], result.margins[0], result.plants[0]]
    loop = values["loop"]
    assert isinstance(loop, lw.LoopResponse)
    assert np.allclose(loop.G.ravel(), simulated.plant(loop.rad_s))

    progress, refusal, interrupted, failure = values["others"]
    assert progress == lw.Progress("search", 3, 0.5, 1.25)
    assert (refusal.cause, refusal.file, refusal.line) == ("cause", "a.toml", 3)
    assert interrupted.result.gamma == failure.result.gamma == result.gamma


def test_a_pickled_trade_off_prints(values):
    trade_off = values["trade_off"]
    points = json.loads(trade_off.to_json())["points"]
    assert [point["value"] for point in points] == trade_off.values == [1.4, 2]
    assert points[1]["result"]["maximized_value"] == trade_off.results[1].maximized_value
    assert "<svg" in trade_off.to_svg()
    assert trade_off.setting in repr(trade_off)
