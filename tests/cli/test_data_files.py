import cmath
import csv
import datetime
import io
import json
import math
import random

import numpy as np
import pytest

HZ = [0.5, 2.0, 40.0]
G = [2 / (1 + 1j * f) ** 3 for f in HZ]
PARTS = {
    "hz": lambda f, g: f,
    "khz": lambda f, g: f / 1e3,
    "w": lambda f, g: 2 * math.pi * f,
    "re": lambda f, g: g.real,
    "im": lambda f, g: g.imag,
    "abs": lambda f, g: abs(g),
    "db": lambda f, g: 20 * math.log10(abs(g)),
    "deg": lambda f, g: math.degrees(cmath.phase(g)),
    "turned": lambda f, g: math.degrees(cmath.phase(g)) - 720,
    "rad": lambda f, g: cmath.phase(g),
    "python": lambda f, g: g,
    "matlab": lambda f, g: f"{g.real} {'-' if g.imag < 0 else '+'} {abs(g.imag)}i",
    "one": lambda f, g: 1,
}


def rows(parts, separator=",", decimal="."):
    cells = ([str(PARTS[p](f, g)) for p in parts.split()] for f, g in zip(HZ, G, strict=True))
    return "".join(separator.join(row).replace(".", decimal) + "\n" for row in cells)


def converted(cli, *arguments):
    """The channels that `frf` writes, each as (Hz, response) pairs."""
    run = cli.run("frf", *arguments, "--csv", "-")
    assert run.returncode == 0, run.stderr
    header, *body = csv.reader(io.StringIO(run.stdout))
    return {
        title[:-3]: [(float(row[0]), complex(float(row[i]), float(row[i + 1]))) for row in body]
        for i, title in enumerate(header)
        if title.endswith("_re")
    }


def assert_is_g(points):
    assert [f for f, _ in points] == pytest.approx(HZ)
    assert [g for _, g in points] == pytest.approx(G)


TABLES = {
    "preamble": "Start Frequency,10Hz\nRange,-80,-40\n"
    + "Frequency(Hz),CH3 Amplitude(dB),CH3 Phase(Deg)\n"
    + rows("hz db deg"),
    "index and drive": "#, Frequency (Hz), Amplitude (Vpp), Gain (dB), Phase (°)\n"
    + rows("one hz one db turned"),
    "German": "Frequenz [kHz];Verstärkung [dB];Phase [Grad]\n" + rows("khz db deg", ";", ","),
    "French": "Fréquence (Hz)\tPartie réelle\tPartie imaginaire\n" + rows("hz re im", "\t", ","),
    "Spanish": "Fase (rad);Frecuencia (rad/s);Módulo (m/N)\n" + rows("rad w abs", ";"),
    "row of units": "Frequency,Magnitude,Phase\nHz,dB,deg\n" + rows("hz db deg") + "End\n",
    "blanks": "Frequency (Hz)   Gain (dB)   Phase (deg)\n---\n" + rows("hz db deg", "  "),
    "commented": "# A sweep\n# freq_rad_s re im\n" + rows("w re im", " "),
    "reference": "f [Hz],Mag [dB re 1 m/N],Phase [deg]\n" + rows("hz db deg"),
    "Python": ",freq_hz,gain\n" + rows("one hz python"),
    "MATLAB": "FreqHz,gain\n" + rows("hz matlab"),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_is_read_by_its_header(cli, kind, encoding):
    (cli.folder / "d.txt").write_bytes(TABLES[kind].replace("\n", "\r\n").encode(encoding))
    assert_is_g(converted(cli, "d.txt")["gain"])


@pytest.mark.parametrize(
    ("text", "flag", "value"),
    [
        (rows("hz one db deg"), "--columns", "freq_hz,skip,mag_db,phase_deg"),
        ("Frequency,Re,Im\n" + rows("w re im"), "--freq-unit", "rad/s"),
        ("log10(f/Hz),Re,Im\n1,1,0\n", "--freq-unit", None),
        ("f [1000 Hz],Re,Im\n1,1,0\n", "--freq-unit", None),
        ("FREQ (MHZ),Re,Im\n500,1,0\n", "--freq-unit", None),
        ("f (Hz),Gain,Phase (deg)\n" + rows("hz db deg"), "--magnitude-unit", "dB"),
        ("f (Hz),Amplitude (V),Phase (deg)\n" + rows("hz abs deg"), "--magnitude-unit", "linear"),
        ("f (Hz),Gain (dB),Phase\n" + rows("hz db rad"), "--phase-unit", "rad"),
        ("f (Hz),Gain (dB),Phase lag (deg)\n" + rows("hz db deg"), "--columns", None),
        ("f (Hz);Re;Im\n1.000;0,5;1\n", "--decimal", None),
        ("Time (s),u,y\n0,1,2\n1,2,3\n", "--input", None),
    ],
)
def test_what_is_unclear_is_refused_with_the_option_that_settles_it(cli, text, flag, value):
    assert flag in cli.refusal("frf", cli.write("d.csv", text))
    if value:
        assert_is_g(converted(cli, "d.csv", flag, value)["gain"])


def test_a_stated_decimal_mark_makes_the_other_one_thousands(cli):
    cli.write("d.csv", "f (Hz);Re;Im\n1.000;0,5;1\n")
    assert converted(cli, "d.csv", "--decimal", "comma") == {"gain": [(1000, 0.5 + 1j)]}


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--freq-unit rad/s", "is in Hz"),
        ("--period 100", "does not apply"),
        ("--band 1,10", "with units"),
        ("--min-coherence 0.9", "needs a coherence"),
        ("--csv simulated-axis.csv", "already uses"),
    ],
)
def test_an_option_is_never_ignored(cli, option, cause):
    assert cause in cli.refusal("frf", "simulated-axis.csv", *option.split())


def test_names_stay_text_and_read_back(cli):
    cli.write("d.csv", 'freq_hz,"=a,""b""_re","=a,""b""_im","=a,""b""_err"\n0,1,2,0.5\n')
    first = cli.run("frf", "d.csv", "--csv", "-").stdout
    assert first == 'freq_hz,"\'=a,""b""_re","\'=a,""b""_im","\'=a,""b""_err"\n0,1,2,0.5\n'
    again = cli.run("frf", cli.write("e.csv", first), "--csv", "-")
    assert again.stdout == first
    assert ' =a,"b": 1 point' in again.stderr


def sweep(response, count=200):
    return [(f := 10 ** (3 * k / count - 1), response(2j * math.pi * f)) for k in range(count)]


def table(points, coherence=lambda f: 1):
    body = "".join(f"{f},{g.real},{g.imag},{coherence(f)}\n" for f, g in points)
    return "freq_hz,y_re,y_im,y_coh\n" + body


def lag(s):
    return 1 / (s + 1)


def test_disorder_is_repaired_and_reported(cli):
    points = sweep(lag)
    cli.write("clean.csv", table(points))
    cli.write("mixed.csv", table([*points[::-1], (0, 1 + 0j), points[7]]))
    clean, mixed = (
        cli.result("check", f"{n}.csv", "--controller", "2") for n in ("clean", "mixed")
    )
    assert mixed["plants"][0]["peak_t"] == clean["plants"][0]["peak_t"]
    for note in ("0 Hz is not used", "sorted", "1 repeated"):
        assert note in " ".join(mixed["assumptions"])


def test_two_plants_in_one_table_are_not_averaged(cli):
    cli.write("d.csv", table(sweep(lag) + sweep(lambda s: 3 * lag(s))))
    assert "different responses" in cli.refusal("check", "d.csv", "--controller", "2")


def test_outliers_and_noise_are_pointed_out_and_can_be_left_out(cli):
    draw = random.Random(1)
    points = [(f, g if f < 30 else cmath.rect(0.01, 7 * draw.random())) for f, g in sweep(lag)]
    points[50] = (points[50][0], 3 * points[50][1])
    cli.write("d.csv", table(points, lambda f: 1 if f < 30 else 0.1))
    said = cli.run("frf", "d.csv").stdout
    assert "1 outlier, used as measured: at 0.562341 Hz" in said
    assert "looks like noise from" in said
    for option in (("--band", "0,30Hz"), ("--min-coherence", "0.5")):
        assert converted(cli, "d.csv", *option)["y"][-1][0] == pytest.approx(29.85, rel=1e-3)
        assert "34 samples" in cli.run("frf", "d.csv", *option).stdout


def test_integrators_and_delay_are_estimated(cli):
    cli.write("d.csv", table(sweep(lambda s: -cmath.exp(-0.02 * s) / (s * (s + 10)))))
    said = cli.run("frf", "d.csv").stdout
    assert "1 integrator, delay 0.02 s" in said
    assert "Note" not in said


def test_flags_are_saved_as_keys(cli):
    cli.write("d.txt", "".join(f"{f} {g.real} {g.imag}\n" for f, g in sweep(lag)))
    flags = ["--columns", "f,re,im", "--freq-unit", "Hz", "--band", "0.2 Hz,inf"]
    flags += ["--uncertainty", "0.1", "--ms", "2", "--save-problem", "p.toml"]
    direct = cli.result("check", "d.txt", "--controller", "2", *flags)
    saved = cli.result("check", "p.toml", "--controller", "2")
    assert (saved["goals"], saved["assumptions"]) == (direct["goals"], direct["assumptions"])
    assert "outside 0.2 Hz" in " ".join(saved["assumptions"])


def test_a_time_record_takes_its_rate_from_the_times(cli):
    draw = random.Random(2)
    u = [draw.gauss(0, 1) for _ in range(64)] * 4
    lines = [f"{2 * k},{u[k]},{3 * u[k - 1]}\n" for k in range(len(u))]
    flags = ["--input", "force", "--output", "x", "--period", "64"]
    cli.write("r.csv", "Time [ms],Force (N),x\n" + "".join(lines))
    points = converted(cli, "r.csv", *flags)["x"]
    assert len(points) > 20
    for f, g in points:
        assert g == pytest.approx(3 * cmath.exp(-2j * math.pi * f * 0.002))
    cli.write("r.csv", "Time [ms],Force (N),x\n" + "".join(lines[:99] + lines[97:]))
    assert "r.csv:101: the time in column 'Time [ms]' falls by 0.002 s" in cli.refusal(
        "frf", "r.csv", *flags
    )


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT%H:%M:%S.%f%z", "%d.%m.%Y %H:%M:%S,%f", "%m/%d/%Y %I:%M:%S.%f %p", "%H:%M:%S.%f"],
)
def test_a_log_over_new_year_is_read_by_its_clock(cli, form):
    draw = random.Random(3)
    u = [draw.gauss(0, 1) for _ in range(64)] * 4
    start = datetime.datetime(2027, 12, 31, 23, 59, 30, tzinfo=datetime.UTC)
    times = (start + datetime.timedelta(seconds=k / 4) for k in range(len(u)))
    lines = [f"{t:{form}};{u[k]};{3 * u[k - 1]}\n" for k, t in enumerate(times)]
    cli.write("r.csv", "When;u;y\n" + "".join(reversed(lines)))
    points = converted(cli, "r.csv", "--input", "u", "--output", "y", "--period", "64")["y"]
    assert len(points) > 20
    for f, g in points:
        assert g == pytest.approx(3 * cmath.exp(-2j * math.pi * f / 4))


def test_ltspice_steps_are_plants(cli):
    text = "Freq.\tV(a,b)\n"
    for gain in (1, 2):
        text += f"Step Information: K={gain}  (Step: {gain}/2)\n"
        for f, g in sweep(lag):
            text += f"{f:e}\t({PARTS['db'](f, gain * g):e}dB,{PARTS['deg'](f, g):e}°)\n"
    (cli.folder / "ac.txt").write_bytes(text.encode("latin-1"))
    result = cli.result("check", "ac.txt", "--controller", "2", "--channels", "V(a,b)")
    assert [plant["name"] for plant in result["plants"]] == ["ac/K=1", "ac/K=2"]
    assert converted(cli, "ac.txt")["K=2/V(a,b)"][0][1] == pytest.approx(2 * sweep(lag)[0][1])


def test_touchstone_order_scale_and_noise(cli):
    cli.write("a.s2p", "! two-port\n# mhz Z RI R 2\n2 1 0 2 0 3 0 4 0\n1 0.5 0.6 70 0.4\n")
    assert converted(cli, "a.s2p") == {
        name: [(2e6, value)] for name, value in {"Z11": 2, "Z21": 4, "Z12": 6, "Z22": 8}.items()
    }
    cli.write("a.s3p", "# Hz\n1 1 0 2 0 3 0\n4 0 5 0 6 0\n7 0 8 0 9 0\n")
    assert converted(cli, "a.s3p", "--channels", "S12") == {"S12": [(1, 2)]}
    assert "a.s2p:2: " in cli.refusal("frf", cli.write("a.s2p", "# Hz\n1 1 0 2 0\n"))


def test_a_model_is_tabulated_on_whole_decades(cli):
    points = dict(converted(cli, cli.write("m.json", '{"A": -1, "B": 1, "C": 1}'))["gain"])
    assert points[10] == pytest.approx(lag(20j * math.pi))


def test_files_of_real_instruments(cli, shared_data):
    folder = shared_data / "formats"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "expect" in expected:
            assert expected["expect"].removeprefix("refuse: ") in cli.refusal("frf", folder / name)
            continue
        channels = converted(cli, folder / name)
        assert set(channels) == set(expected["channels"]), name
        for channel, wanted in expected["channels"].items():
            points = channels[channel]
            if name.endswith(".mat"):
                points = [point for point in points if point[0] in (1, 10)]
            assert len(points) == wanted["points"], name
            for (f, g), end in ((points[0], wanted["first"]), (points[-1], wanted["last"])):
                assert f == pytest.approx(end["hz"], rel=1e-9), name
                assert g == pytest.approx(complex(end["re"], end["im"]), rel=1e-9, abs=0), name


def test_files_read_in_parallel_keep_their_order_and_their_first_error(cli):
    hz = np.geomspace(0.01, 10, 200)
    for k in range(12):
        G = (1 + k / 10) / (2j * np.pi * hz + 1) ** 2
        table = np.column_stack([hz, G.real, G.imag])
        np.savetxt(
            cli.folder / f"f{k}.csv", table, "%.9g", ",", header="freq_hz,re,im", comments=""
        )
    one, four = (cli.result("tune", "f*.csv", "--pi", "--threads", n) for n in "14")
    assert [plant["name"] for plant in four["plants"]] == [f"f{k}" for k in range(12)]
    assert (one["controller"], one["plants"]) == (four["controller"], four["plants"])
    for k in (5, 9):
        cli.write(f"f{k}.csv", "freq_hz,re,im\n1,2,x\n")
    assert "f5.csv" in cli.refusal("tune", "f*.csv", "--pi", "--threads", "4")
