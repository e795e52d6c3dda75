"""A user's program for version 0.1.0, with every public name and argument. It runs in files/."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import control
import numpy as np

import loopwright as lw

s = control.tf("s")
G = 1 / (s + 1) ** 3

# K = 4 has a gain margin of 2 on G, at the frequency sqrt(3).
checked = lw.check(G, "4", lw.Goal("S"), margins=lw.Margins(gain_db=7), sample_time=None)
plant, goal, margin = checked.plants[0], checked.goals[0], checked.margins[0]
assert (checked.status, checked.stable, checked.method) == ("unmet", True, "check")
assert math.isclose(plant.gain_margin_up, 2, rel_tol=1e-6)
assert math.isclose(plant.phase_crossovers[0]["frequency_rad_s"], 3**0.5, rel_tol=1e-6)
assert math.isclose(plant.setpoint_step["peak"], 1.232, rel_tol=0.01)
assert math.isclose(goal.value, plant.peak_s, rel_tol=1e-6)
assert (margin.name, margin.limit, margin.met, margin.plant) == ("gain_db", 7, False, plant.name)
assert isinstance(plant, lw.PlantResult)
assert isinstance(goal, lw.GoalResult)
assert isinstance(margin, lw.MarginResult)
assert lw.check(problem=G, controller=np.array([[9.0]]), goals=[]).status == "unstable"

seen: list[lw.Progress] = []
result = lw.tune(
    lw.Plant(G, name="lag", delay=5, uncertainty=None, continuous=None),
    lw.PID("pid", filter=0.1, leak=0, parameters={"kp": lw.Parameter(start=0.3, min=0, max=9)}),
    [lw.Goal("S", None, max=2, band=(0, "10 Hz"), name="peak")],
    margins=lw.Margins(gain_db=3, phase_deg=30, modulus=0.4, disk=0.3, crossover=0.01),
    maximize="integral_gain",
    progress=seen.append,
    method="auto",
    seed=1,
    starts=2,
    threads=1,
    time_limit=600,
)
K = result.controller
assert isinstance(result, lw.Result)
assert isinstance(K, lw.Controller)
assert (result.status, result.seed, result.gamma, K.type) == ("met", 1, None, "pid")
assert math.isclose(result.maximized_value, K["ki"], rel_tol=1e-6)
assert K.parameters["ki"] > 0.13
assert np.isclose(K.to_control()(1j), K["kp"] + K["ki"] / 1j + K["kd"] * 1j / (0.1j + 1))
assert np.array_equal(K.to_scipy().A, K.A)
assert (K.B.shape, K.C.shape, K.D.shape, K.R, K.sample_time) == ((2, 1), (1, 2), (1, 1), None, 0)
assert lw.check(result.problem, K.tf).stable

result.save("result.json")
result.problem.with_data().save("problem.toml")
result.report("report.html", before=lw.check(result.problem, "0.1/s"))
result.export("ctl", "c", sample_time=0.01, form="pid", single_precision=True, min=-5, max=[5])
result.export(Path("ctl"), to="python", sample_time=0.01, min=-5, tracking_time=2)
assert all(Path(name).is_file() for name in ("report.html", "ctl.c", "ctl.h", "ctl.py"))
assert lw.load_result("result.json", lw.load("problem.toml")).to_dict()["status"] == "met"
assert lw.check(result.problem, Path("result.json")).status == "met"
assert result.plot(hz=False).axes
loop = result.responses()[0]
assert np.allclose(loop.G.ravel(), G(1j * loop.rad_s) * np.exp(-5j * loop.rad_s))
assert (loop.plant, loop.K.shape, loop.goals.shape) == ("lag", loop.G.shape, (1, len(loop.rad_s)))

hz = np.geomspace(0.001, 10, 200)
for form in (
    lw.Response(G(2j * np.pi * hz), hz=hz),
    control.frd(G, 2 * np.pi * hz),
    control.ss(G),
    G.returnScipySignalLTI()[0][0],
    control.ssdata(G),
):
    assert math.isclose(lw.check(form, "4").plants[0].peak_s, plant.peak_s, rel_tol=0.01)
assert lw.check(lw.Plant(Path("table.csv"), channels="g", reading={"band": [0, 50]}), "1").stable

weight = (0.5 * s + 0.2) / (s + 0.01)
structures = [
    lw.Gain(factor="1 + 0.3/s", pattern="full"),
    lw.StateSpace(order=1),
    lw.TransferFunction(order=1, integrators=1),
    lw.Basis(functions=[1, 1 / s]),
    lw.Basis(laguerre={"order": 1, "pole": 0.01}),
    lw.Expression(tf="k * (1 + wi/s)"),
]
problems = [lw.Problem(G, each, lw.Goal("S", weight), options={"starts": 4}) for each in structures]
problems.append(
    lw.Problem(
        plants=G,
        controller=lw.RST(r=[1, -1], s_terms=2, t_terms=None),
        goals=lw.Goal(on="S", weight=weight),
        sample_time=0.05,
    )
)
with ThreadPoolExecutor(2) as executor:
    assert all(each.gamma < 0.9 for each in lw.tune_many(problems, executor=executor, seed=2))
    assert lw.tune(problems[0], executor=executor, batches=2).gamma < 0.9
proved = lw.tune(problems[0], prove=True)
assert 0 < proved.lower_bound <= proved.gamma

limited = lw.Problem("exp(-s)/(s + 1)", lw.PID("pi"), lw.Goal("S", max=2))
trade_off = lw.sweep(limited, goal=0, limits=[1.4, 2], starts=2)
assert isinstance(trade_off, lw.TradeOff)
assert trade_off.results[0].maximized_value < trade_off.results[1].maximized_value
assert lw.sweep(problems[2], orders=[1]).values == [1]

effort = control.tf(0.1, 1)
_, closed, (gamma, _) = lw.mixsyn(G, w1=weight, w2=effort, w3=None, controller=lw.PID("pi"))
assert math.isclose(lw.hinf_norm(closed)[0], gamma, rel_tol=1e-4)
_, closed, gamma, _ = lw.hinfstruct(control.augw(G, weight, effort), nmeas=1, ncon=1, order=0)
assert math.isclose(lw.hinf_norm(closed, sample_time=None)[0], gamma, rel_tol=1e-4)

assert issubclass(lw.InputError, ValueError)
assert issubclass(lw.Interrupted, KeyboardInterrupt)
assert issubclass(lw.TuningError, RuntimeError)
assert isinstance(lw.tune_many([lw.Problem("1/(s +", lw.Gain())])[0], lw.InputError)
assert lw.__version__ >= "0.1.0"
