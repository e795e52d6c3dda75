"""How files/saved and the data files were made. It runs only with version 0.1.0 as released.

Do not run it to make a test pass: users hold files like these.
"""

import contextlib
import json
import pickle
import zipfile
from pathlib import Path

import control
import numpy as np
import simulated
from scipy import io, signal

import loopwright as lw

TUNED = [
    "process.toml", "crossover.toml", "mimo.toml", "generalised.toml", "gain.json", "rst.toml",
    "basis.toml", "unstable.toml", "tables.toml", "record.toml", "inline.json",
]  # fmt: skip


def write_workbook(rows):
    lines = [[f'<c t="inlineStr"><is><t>{t}</t></is></c>' for t in ("freq_hz", "re", "im")]]
    lines += [[f"<c><v>{x:.6g}</v></c>" for x in row] for row in rows]
    cells = "".join(f'<row r="{k}">{"".join(line)}</row>' for k, line in enumerate(lines, 1))
    sheets = '<sheets><sheet name="sweep" r:id="a"/></sheets>'
    link = '<Relationship Id="a" Type="x/worksheet" Target="a.xml"/>'
    with zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", f"<workbook>{sheets}</workbook>")
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{link}</Relationships>")
        book.writestr("xl/a.xml", f"<worksheet><sheetData>{cells}</sheetData></worksheet>")


def write_data():
    w = np.geomspace(0.01, 100, 60)
    hz, G = w / (2 * np.pi), simulated.plant(w)
    rows = np.c_[hz, G.real, G.imag, np.full(len(w), 0.9999)]
    np.savetxt("table.csv", rows, "%.6g", ",", header="freq_hz,g_re,g_im,g_coh", comments="")
    polar = zip(w, 20 * np.log10(abs(G)), np.angle(G, deg=True), strict=True)
    text = "".join(f"{f:.6g};0;{gain:.6g};{phase:.6g}\n" for f, gain, phase in polar)
    Path("bare.txt").write_text(text.replace(".", ","))
    write_workbook(rows[:, :3])
    io.savemat("arrays.mat", {"axis_hz": hz, "H": G})
    simulated.write_record("record.csv")

    columns = {"freq_hz": hz, "re": G.real, "im": G.imag, "error_radius": 0.01 * abs(G)}
    data = {key: [float(f"{x:.5g}") for x in values] for key, values in columns.items()}
    data |= {"coherence": [0.9999] * len(w), "notes": ["simulated"]}
    inline = {
        "plant": [{"data": data, "uncertainty": "measured"}],
        "controller": {"type": "basis", "laguerre": {"order": 1, "pole": 0.1}},
        "goal": [{"on": "S", "weight": "(0.5*s + 0.5) / (s + 0.1)"}],
        "solve": {"starts": 2},
    }
    Path("inline.json").write_text(json.dumps(inline) + "\n")


def write_pickles():
    w = np.geomspace(0.01, 100, 60)
    G = simulated.plant(w)
    response = lw.Response(
        G, rad_s=w, coherence=np.full(60, 0.9999), error_radius=0.01 * abs(G), notes=["simulated"]
    )
    plants = [
        lw.Plant("2 / (s + 1)^2", name="text", delay=0.1, uncertainty=0.05),
        lw.Plant(response, integrators=0, unstable_poles=0),
        lw.Plant(Path("table.csv"), channels="g", reading={"min_coherence": 0.5}),
        lw.Plant(([[-1]], [[1]], [[2]], [[0]]), continuous=True),
        lw.Plant(signal.ZerosPolesGain([], [-1, -1], 2)),
    ]
    goals = [
        lw.Goal("S", "(0.5*s + 0.5) / (s + 0.1)", name="tracking"),
        lw.Goal("KS", max=50, band=(1, "10 Hz")),
        lw.Goal(stack=[("S", 0.1), ("T", None)], max=2),
        lw.Goal(sum=[("S", 0.2), ("T", 0.2)], max=1),
    ]
    limits = {"kp": lw.Parameter(start=1, min=0, max=5), "kd": lw.Parameter(start=0.1, fixed=True)}
    pid = lw.PID("pid", filter=0.1, leak=0.01, factor="1 / (0.01*s + 1)", parameters=limits)
    margins = lw.Margins(gain_db=6, phase_deg=30, modulus=0.4, disk=0.3, crossover=0.1)
    problem = lw.Problem(plants, pid, goals, margins=margins, options={"seed": 1, "starts": 2})
    sampled = lw.Problem(
        control.ss(control.tf(2, [1, 2, 1])).sample(0.1),
        lw.RST([1, -1], 2),
        lw.Goal("S", control.ss(control.tf([0.5, 0.5], [1, 0.1]))),
        sample_time=0.1,
    )
    limited = lw.Problem(
        "exp(-s) / (s + 1)", lw.PID("pi"), lw.Goal("S", max=2), maximize="integral_gain"
    )
    result = lw.tune(problem)
    values = {
        "problems": [problem, sampled, limited],
        "results": [result, lw.tune(sampled), lw.tune(limited)],
        "parts": {"plants": plants, "goals": goals, "margins": margins, "response": response},
        "structures": [
            pid,
            lw.Gain(pattern="diagonal"),
            lw.StateSpace(1),
            lw.TransferFunction(2, integrators=1),
            lw.Basis(["1", "1/s"]),
            lw.Basis(laguerre={"order": 2, "pole": 0.5}),
            lw.RST([1, -1], 2, 2),
            lw.Expression("k * (1 + wi/s)"),
        ],
        "records": [result.controller, result.goals[0], result.margins[0], result.plants[0]],
        "loop": lw.check(response, "0.5").responses()[0],
        "trade_off": lw.sweep(limited, limits=[1.4, 2]),
        "others": [
            lw.Progress("search", 3, 0.5, 1.25),
            lw.InputError("cause", "a.toml", 3),
            lw.Interrupted(result),
            lw.TuningError(result),
        ],
    }
    Path("saved/values.pickle").write_bytes(pickle.dumps(values))


def main():
    assert lw.__version__ == "0.1.0"
    Path("saved").mkdir(exist_ok=True)
    write_data()
    for name in [*TUNED, "other-keys.toml"]:
        problem, stem = lw.load(name), Path(name).stem
        problem.save(f"saved/{stem}.toml")
        problem.save(f"saved/{stem}.json")
        if name in TUNED:
            lw.tune(problem).save(f"saved/{stem}.result.json")
    write_pickles()
    Path("record.csv").unlink()


if __name__ == "__main__":
    with contextlib.chdir(Path(__file__).with_name("files")):
        main()
