"""load IAE on process plants over the least known, with peaks of S and T of at most 1.4."""

import json
import subprocess
from statistics import median
from typing import Any

from ..context import Context
from ..peers import tuning_rules
from ..table import Table

DEFAULT_WITHIN = 1.3
GOAL_WITHIN = 1.005


def result_of(context: Context, command: str, plant: str, *options: str) -> dict[str, Any]:
    program = str(context.program("loopwright"))
    arguments = [program, command, "--plant", plant, "--quiet", "--json", "-", *options]
    return dict(json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=False).stdout))


def load_iae(result: dict[str, Any]) -> float:
    step = result["plants"][0].get("load_step") or {}
    return float(step.get("iae") or "inf")


def run(context: Context) -> None:
    rules = {"AMIGO": tuning_rules.amigo, "SIMC": tuning_rules.simc}
    ratios: dict[str, list[float]] = {name: [] for name in ("default", "IAE goal", *rules)}
    peaks: dict[str, list[float]] = {name: [] for name in ratios}
    for row in context.table("cases/more/process-batch.csv"):
        plant, least = row["plant"], float(row["iae"])
        if not context.wants(plant):
            continue
        results = {
            "default": result_of(context, "tune", plant, "--ms", "1.4"),
            "IAE goal": result_of(context, "tune", plant, "--ms", "1.4", "--aim", "load"),
        }
        for name, rule in rules.items():
            results[name] = result_of(context, "check", plant, "--controller", rule(plant))
        for name, result in results.items():
            ratios[name].append(load_iae(result) / least)
            peaks[name].append(float(result["plants"][0].get("peak_s") or "inf"))
        for name, limit in (("default", DEFAULT_WITHIN), ("IAE goal", GOAL_WITHIN)):
            ratio, status = ratios[name][-1], results[name]["status"]
            failure = f"process, {plant}: {name} is {status}, with {ratio:.4f} of the least IAE"
            context.require(status == "met" and ratio <= limit, failure)
        gains = results["default"]["controller"]["parameters"]
        n = gains["kd"] / gains["kp"] / gains["filter"]
        context.require(n <= 10 * (1 + 1e-9), f"process, {plant}: Td / filter is {n:.4g}")
    if not ratios["default"]:
        return
    table = Table("PID", "plants", "median IAE", "worst IAE", "median Ms", "worst Ms", "Ms > 1.41")
    for name, iae in ratios.items():
        ms = peaks[name]
        figures = (f"{value:.4f}" for value in (median(iae), max(iae), median(ms), max(ms)))
        table.add(name, len(iae), *figures, sum(peak > 1.41 for peak in ms))
