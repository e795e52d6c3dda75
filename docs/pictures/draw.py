"""Draw the pictures in this folder, from the tutorial's own commands and its true plants.

.venv/bin/python docs/pictures/draw.py build/loopwright
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "examples"
sys.path.insert(0, str(EXAMPLES))

import simulate_tutorial as truth  # noqa: E402
from simulate_tutorial import Complexes, Reals  # noqa: E402

BLUE, ORANGE, GREY, RED = "#1259b5", "#d97706", "#7b8794", "#c53030"
System = Callable[[Complexes], Complexes]


class Tutorial:
    """Runs the page's commands in a copy of the examples."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)

    def tune(self, arguments: str) -> Any:
        command = [str(self.program), "tune", *shlex.split(arguments), "-q", "--json", "-"]
        return json.loads(subprocess.check_output(command, cwd=self.folder))

    def arguments(self, job: str) -> str:
        page = (HERE.parent / "tutorial.md").read_text(encoding="utf-8")
        return str(re.findall(rf"^loopwright tune (.*) --json {job}\.json", page, re.M)[0])


def system(controller: Any) -> System:
    return lambda s: truth.controller_at(controller, s)


def step(closed_loop: System, t: Reals) -> Reals:
    """The unit step of a stable system, from the real part of its frequency response."""
    w = (np.arange(4000) + 0.5) * 0.2 / t[-1]
    return np.asarray(
        2 / np.pi * np.sin(np.outer(t, w)) @ (closed_loop(1j * w).real / w * 2 * w[0])
    )


def columns(name: str, *wanted: int) -> Reals:
    return np.genfromtxt(
        EXAMPLES / name, delimiter=",", skip_header=2, usecols=wanted, encoding="utf-8"
    ).T


def decibels(response: Complexes) -> Reals:
    return np.asarray(20 * np.log10(abs(response)))


def panels() -> Any:
    return plt.subplots(1, 2, figsize=(8.8, 2.7), layout="constrained")[1]


def save(name: str) -> None:
    figure = plt.gcf()
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    path = HERE / f"{name}.png"
    figure.savefig(path, dpi=100)
    plt.close(figure)
    Image.open(path).convert("RGB").quantize(96, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


def heater(tutorial: Tutorial) -> None:
    left, right = panels()
    power, temperature = columns("heater-step.csv", 1, 2)
    minutes = np.arange(power.size) * 3 / 60
    left.plot(minutes, temperature, color=BLUE, label="temperature, °C")
    left.plot(minutes, power, color=GREY, label="power, %")
    left.set(title="The log (simulated)", xlabel="minutes", ylim=(28, 72))
    t = np.linspace(0, 1500, 300)
    for ms, colour in (("1.2", GREY), ("1.4", BLUE), ("2", ORANGE)):
        arguments = tutorial.arguments("heater").replace("--ms 1.4", f"--ms {ms}")
        K = system(tutorial.tune(arguments)["controller"])
        y = step(loaded(truth.heater, K), t)
        right.plot(t / 60, 10 * y, color=colour, label=f"--ms {ms}")
    right.set(title="A load of 10 % on the true heater", xlabel="minutes", ylabel="error, °C")
    save("heater")


def loaded(G: System, K: System) -> System:
    return lambda s: G(s) / (1 + G(s) * K(s))


def servo(tutorial: Tutorial) -> None:
    left, right = panels()
    K = system(tutorial.tune(tutorial.arguments("servo"))["controller"])
    dense = np.geomspace(2, 1800, 2000)
    s = 2j * np.pi * dense
    for (name, load), colour in zip(truth.LOADS_KG_M2.items(), (BLUE, ORANGE), strict=True):
        left.semilogx(*columns(f"servo-{name}.csv", 0, 1), color=colour, label=name)
        right.semilogx(dense, abs(1 / (1 + truth.servo(s, load) * K(s))), color=colour)
    right.axhline(1.6, color=RED, linestyle="--", label="limit")
    left.set(title="The sweeps (simulated)", xlabel="Hz", ylabel="rad/A, dB")
    right.set(title="Sensitivity on the true axis", xlabel="Hz", ylabel="|S|")
    save("servo")


def converter(tutorial: Tutorial) -> None:
    left, right = panels()
    K = system(tutorial.tune(tutorial.arguments("converter"))["controller"])
    hz, measured = columns("converter-light.csv", 0, 1)
    s = 2j * np.pi * hz
    G = truth.converter(s, truth.LOADS_OHM["light"])
    left.semilogx(hz, measured, color=GREY, label="before: the data (simulated)")
    left.semilogx(hz, decibels(G * K(s)), color=BLUE, label="after")
    left.set(title="Loop gain at light load", xlabel="Hz", ylabel="dB")
    impedance = truth.filter_impedance(s)
    right.loglog(hz, abs(impedance), color=ORANGE, linestyle="--", label="the weight")
    right.loglog(
        hz, abs(impedance / (1 + G * truth.old_compensator(s))), color=GREY, label="before"
    )
    right.loglog(hz, abs(impedance / (1 + G * K(s))), color=BLUE, label="after")
    right.set(title="Output impedance", xlabel="Hz", ylabel="ohms", ylim=(1e-3, 2))
    save("converter")


def reactor(tutorial: Tutorial) -> None:
    left, right = panels()
    seconds, valve, jacket, product = columns("reactor-steps.csv", 0, 1, 2, 3)
    left.plot(seconds / 60, jacket, color=ORANGE, label="jacket, °C")
    left.plot(seconds / 60, product, color=BLUE, label="product, °C")
    left.plot(seconds / 60, valve, color=GREY, label="valve, %")
    left.set(title="The log (simulated)", xlabel="minutes", xlim=(0, 115), xticks=range(0, 81, 20))
    outer, inner = map(system, tutorial.tune(tutorial.arguments("reactor"))["blocks"])
    single = "reactor-steps.csv --input Valve --output Product --pi --ms 1.4 --aim load"
    K = system(tutorial.tune(single)["controller"])

    def cascade(s: Complexes) -> Complexes:
        loop = inner(s) * (truth.jacket(s) + outer(s) * truth.product(s))
        return truth.product(s) / (1 + loop)

    t = np.linspace(0, 2400, 300)
    right.plot(t / 60, 10 * step(loaded(truth.product, K), t), color=GREY, label="one PI")
    right.plot(t / 60, 10 * step(cascade, t), color=BLUE, label="cascade")
    right.set(title="10 % more steam, on the true reactor", xlabel="minutes", ylabel="error, °C")
    save("reactor")


def lp_lines() -> None:
    margin, alpha, beta = 0.6, np.radians(60), np.radians(25)
    axes = plt.subplots(figsize=(4.6, 3.7), layout="constrained")[1]
    s = 1j * np.geomspace(0.05, 30, 600)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    along = np.array([-3, 3])
    d1 = margin - 1 + along * np.exp(1j * alpha)
    d2 = (along - 1j) * np.exp(-1j * beta)
    loop = (0.5 + 0.42 / s) * np.exp(-s) / (s + 1)
    for curve, colour in ((circle, "#c3cad2"), (d1, RED), (d2, ORANGE), (loop, BLUE)):
        axes.plot(curve.real, curve.imag, color=colour)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(-1, 0, "k+")
    axes.annotate("", (-1, 0.07), (margin - 1, 0.07), arrowprops={"arrowstyle": "<->"})
    labels = {
        "d1": (-0.17, 0.8, RED),
        "d2": (0.5, -1.28, ORANGE),
        "L": (-0.3, -1.7, BLUE),
        "\N{SCRIPT SMALL L}": (-0.73, 0.13, "k"),
        "\N{GREEK SMALL LETTER ALPHA}": (-0.62, -0.13, RED),
        "\N{GREEK SMALL LETTER BETA}": (-1.98, -0.13, ORANGE),
    }
    for text, (x, y, colour) in labels.items():
        axes.text(x, y, text, color=colour, fontsize=11)
    axes.set(xlim=(-2.6, 1.1), ylim=(-1.9, 1.1), aspect="equal", xlabel="Re L", ylabel="Im L")
    axes.grid(False)
    save("lp-lines")


def main() -> None:
    plt.switch_backend("Agg")
    plt.rc("font", size=9)
    plt.rc("axes", grid=True, titlesize=10)
    plt.rc("grid", color="#e4e7eb")
    plt.rc("lines", linewidth=1.3)
    with tempfile.TemporaryDirectory() as folder:
        tutorial = Tutorial(Path(sys.argv[1]).resolve(), Path(folder))
        for draw in (heater, servo, converter, reactor):
            draw(tutorial)
    lp_lines()


if __name__ == "__main__":
    main()
