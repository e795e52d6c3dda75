"""What the variables of MAT, HDF5 and NumPy files mean. Independent libraries write the files."""

import subprocess

import h5py
import matio
import matlab_objects as matlab
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from matio.utils.matclass import MatlabOpaqueArray
from test_binary_formats import HZ, MODEL, G, assert_reads, peak_with, periodic_record, read

W = 2 * np.pi * HZ
PERIODIC = ["--period", "64"]
IO = ["--input", "u", "--output", "y", *PERIODIC]


def fill_group(group, variables):
    for name, value in variables.items():
        if isinstance(value, dict):
            fill_group(group.create_group(name), value)
        else:
            group[name] = value


def save(cli, variables, form="v5"):
    path = cli.folder / {"h5": "a.h5", "npz": "a.npz"}.get(form, "a.mat")
    if form == "h5":
        with h5py.File(path, "w") as file:
            fill_group(file, variables)
    elif form == "npz":
        np.savez_compressed(path, **variables)
    elif form in ("v4", "v5"):
        scipy.io.savemat(path, variables, format=form[1])
    else:
        matio.save_to_mat(path, variables, version=form)
    return path.name


def late(seconds):
    return G * np.exp(-1j * W * seconds)


def assert_tabulates(cli, name, channels, *options):
    """`channels` are functions of s."""
    hz, columns = read(cli, name, *options)
    assert columns.keys() == channels.keys()
    for channel, function in channels.items():
        np.testing.assert_allclose(columns[channel], function(2j * np.pi * hz), rtol=1e-7)


def assert_estimates(cli, name, *options, rate=64):
    hz, columns = read(cli, name, *options)
    np.testing.assert_allclose(hz, HZ * rate / 64)
    [response] = filter(np.iscomplexobj, columns.values())
    np.testing.assert_allclose(response, periodic_record()[2], rtol=1e-6)


def resonance(s):
    return 40 / (s**2 + 3 * s + 40)


FORMS = pytest.mark.parametrize("form", ["v5", "h5", "npz"])
VERSIONS = pytest.mark.parametrize("version", ["v7", "v7.3"])


@FORMS
@pytest.mark.parametrize(
    ("beside", "delay"),
    [
        ({"IODelay": 0.02}, 0.02),
        ({"InputDelay": 0.01, "output_delay": 0.03, "ioDelay": 0.02, "Ts": 0}, 0.06),
        ({"InputDelay": 3, "Ts": 0.01}, 0.03),
        ({"InputDelay_ms": 7, "Ts": 0.01}, 0.007),
        ({"IODelay": 4, "TimeUnit": "milliseconds"}, 0.004),
        ({"IODelay": 2, "Ts": 5, "TimeUnit": "milliseconds"}, 0.01),
        ({"delay": 0, "group_delay": HZ, "Ts": [1, 2]}, 0),
    ],
)
def test_a_stated_delay_is_added_to_a_response(cli, form, beside, delay):
    assert_reads(cli, save(cli, {"f_hz": HZ, "H": G} | beside, form), {"H": late(delay)})


def test_each_entry_has_its_own_delay(cli):
    io, inputs, outputs = np.array([[1, 2, 3], [4, 5, 6]]), np.array([0, 7, 9]), np.array([8, 0])
    delays = {"IODelay": io / 1e3, "InputDelay": inputs / 1e3, "OutputDelay": outputs / 1e3}
    name = save(cli, {"f_hz": HZ, "H": np.ones((2, 3, 1)) * G} | delays)
    total = (io + inputs + outputs[:, None]) / 1e3
    assert_reads(cli, name, {f"g{i + 1}{j + 1}": late(total[i, j]) for i, j in np.ndindex(2, 3)})


@pytest.mark.parametrize(
    ("beside", "culprit"),
    [
        ({"delay": 0.02}, "delay"),
        ({"dead_time_ms": 3}, "dead_time_ms"),
        ({"params": {"Delay": 0.02, "limits": [-1, 1]}}, "params.Delay"),
        ({"Delay": {"Input": 0.02}}, "Delay.Input"),
        ({"IODelay": 0.02, "Ts": 0.01}, "IODelay"),
        ({"IODelay": 2, "Ts": -1}, "IODelay"),
        ({"IODelay": "2 ms"}, "IODelay"),
    ],
)
def test_an_unclear_delay_is_asked_about(cli, beside, culprit):
    name = save(cli, {"f_hz": HZ, "H": G} | beside)
    assert f"'{culprit}'" in cli.refusal("frf", name)
    assert_reads(cli, name, {"H": G}, "--ignore", culprit)
    assert "not there" in cli.refusal("frf", name, "--ignore", "other")


def test_the_delay_of_another_run_is_not_taken(cli):
    runs = {"a": {"f_hz": HZ, "H": G, "IODelay": 0.01}, "b": {"f_hz": HZ, "H": G}}
    assert_reads(cli, save(cli, runs), {"a.H": late(0.01), "b.H": G})


@FORMS
@pytest.mark.parametrize(
    "axis",
    [
        {"f": HZ, "f_unit": "Hz", "output_unit": "rad/s", "speed_unit": "kHz"},
        {"w": W, "FrequencyUnit": "rad/TimeUnit"},
        {"w": W * 60, "FrequencyUnit": "rad/TimeUnit", "TimeUnit": "minutes"},
        {"freq": HZ * 3600, "freq_units": "cycles/hour"},
        {"Frequency": HZ * 60, "FrequencyUnit": "rpm"},
        {"f_hz": HZ, "H_unit": "rad/s", "unit": "m/N"},
    ],
)
def test_the_unit_of_the_frequency(cli, form, axis):
    assert_reads(cli, save(cli, axis | {"H": G}, form), {"H": G})


@pytest.mark.parametrize("other", ["output_unit", "InputUnit", "H_units", "y_unit"])
def test_the_unit_of_something_else_is_not_the_frequency_s(cli, other):
    name = save(cli, {"f": HZ, "H": G, other: "rad/s"})
    assert "--freq-unit" in cli.refusal("frf", name)
    assert_reads(cli, name, {"H": G}, "--freq-unit", "Hz")


def test_units_in_texts_are_not_overruled(cli):
    polar = {"mag": 20 * np.log10(abs(G)), "phase": np.angle(G), "mag_unit": "dB"}
    name = save(cli, polar | {"f": HZ, "units": {"f": "Hz", "phase": "radians"}})
    assert_reads(cli, name, {"frf": G})
    assert "contradicts" in cli.refusal("frf", name, "--phase-unit", "deg")
    name = save(cli, {"f": HZ, "H": G, "freq_unit": "rad/sample"})
    assert "rad/sample" in cli.refusal("frf", name, "--freq-unit", "Hz")


@pytest.mark.parametrize("form", ["v5", "v7.3", "h5", "npz"])
@pytest.mark.parametrize("frequency_first", [True, False])
def test_a_matrix_of_responses(cli, form, frequency_first):
    gains = np.array([[1, 2, 3], [4, 5, 6]])
    response = gains * G[:, None, None] if frequency_first else gains[:, :, None] * G
    expected = {f"g{i + 1}{j + 1}": gains[i, j] * G for i, j in np.ndindex(2, 3)}
    assert_reads(cli, save(cli, {"f_hz": HZ, "H": response}, form), expected)


@pytest.mark.parametrize("form", ["v4", "v5", "v7.3", "h5", "npz"])
def test_a_model_in_each_format(cli, form):
    model = {name: matlab.matrix(value) for name, value in MODEL.items()}
    assert_tabulates(cli, save(cli, model, form), {"model": resonance})
    if form.startswith("v"):
        model["A"] = scipy.sparse.csc_matrix(model["A"])
        assert_tabulates(cli, save(cli, model, form), {"model": resonance})


def test_a_model_keeps_its_delay_and_time_unit(cli):
    in_minutes = {"A": MODEL["A"] * 60.0, "B": [[0], [60]], "Ts": 0, "TimeUnit": "minutes"}
    name = save(cli, MODEL | in_minutes | {"InputDelay": 1e-4, "OutputDelay": 2e-4})
    assert_tabulates(cli, name, {"model": lambda s: resonance(s) * np.exp(-0.018 * s)})
    expected = peak_with(cli, 'tf = "40 * exp(-0.02*s) / (s^2 + 3*s + 40)"')
    assert peak_with(cli, 'file = "a.mat"\ndelay = 0.002') == pytest.approx(expected, rel=1e-6)


LAG = {"A": 0.7, "B": 0.3, "C": 1, "D": 0}


def sampled_lag(s):
    return 0.3 / (np.exp(0.02 * s) - 0.7)


def sampled_peak(cli, plant):
    cli.write("p.toml", f"sample_time = 0.02\n[[plant]]\n{plant}\n")
    return cli.result("check", "p.toml", "--controller", "0.5")["plants"][0]["peak_s"]


@pytest.mark.parametrize(
    "variables",
    [
        {"sys": LAG, "Ts": 0.02},
        {"all": {"sys": LAG, "sample_time": 0.02}, "Ts": 0.5},
        {"sys": LAG | {"Ts_ms": 20}},
        {"sys": LAG | {"Ts": 20, "TimeUnit": "ms"}},
        {"sys": LAG | {"dt": 0.02}},
        {"sys": {"num": [0, 0.3], "den": [1, -0.7], "Ts": 0.02}},
    ],
)
def test_the_sample_time_of_a_model(cli, variables):
    name = save(cli, variables)
    assert_tabulates(cli, name, {"sys": sampled_lag})
    assert "--sample-time" in cli.refusal("tune", name, "--pi")
    expected = sampled_peak(cli, 'tf = "0.3 / (z - 0.7)"')
    assert sampled_peak(cli, 'file = "a.mat"') == pytest.approx(expected, rel=1e-6)


def test_the_delay_of_a_sampled_model_counts_samples(cli):
    save(cli, LAG | {"Ts": np.float32(0.02), "InputDelay": 3})
    expected = sampled_peak(cli, 'tf = "0.3 * z^-3 / (z - 0.7)"')
    assert sampled_peak(cli, 'file = "a.mat"') == pytest.approx(expected, rel=1e-6)
    name = save(cli, LAG | {"InputDelay": 3})
    assert "no Ts" in cli.refusal("tune", name, "--pi", "--sample-time", "0.02")


@pytest.mark.parametrize(
    ("variables", "culprit"),
    [
        (MODEL | {"dt": 0.02, "t": np.arange(50) * 0.02}, "dt"),
        (MODEL | {"dt": 0.02, "t_end": 5}, "dt"),
        ({"model": MODEL, "time_step": 0.02}, "time_step"),
        (MODEL | {"options": {"Ts": 0.02}}, "options.Ts"),
    ],
)
def test_a_step_that_may_be_a_simulation_s_is_asked_about(cli, variables, culprit):
    name = save(cli, variables)
    assert f"'{culprit}' may be" in cli.refusal("frf", name)
    assert f"'{culprit}' may be" in cli.refusal("tune", name, "--pi")
    assert_tabulates(cli, name, {"model": resonance}, "--ignore", culprit)
    expected = peak_with(cli, 'tf = "40 / (s^2 + 3*s + 40)"')
    assert peak_with(cli, 'file = "a.mat"\ncontinuous = true') == pytest.approx(expected, rel=1e-6)


@VERSIONS
@pytest.mark.parametrize(
    ("system", "delay"),
    [
        (matlab.frd(G, W), 0),
        (matlab.frd(G, W, shown="Hz", IO=0.01, Input=0.02), 0.03),
        (matlab.frd(G, W * 60, unit="minutes", Output=0.001), 0.06),
        (matlab.frd(G, W, ts=0.01, IO=2), 0.02),
        (
            matlab.early(
                "frd",
                Frequency=HZ[:, None],
                ResponseData=G.reshape(1, 1, -1),
                Units=np.array(["Hz"]),
                lti=matlab.early("lti", InputDelay=matlab.matrix(0.04), Ts=matlab.matrix(0)),
            ),
            0.04,
        ),
    ],
    ids=["plain", "shown in Hz", "minutes", "sampled", "early"],
)
def test_frd_objects(cli, version, system, delay):
    outside = {"Ts": matlab.matrix(0.5), "delay": matlab.matrix(1)}
    assert_reads(cli, save(cli, {"P": system} | outside, version), {"P": late(delay)})


@VERSIONS
@pytest.mark.parametrize(
    "system",
    [
        matlab.ss(*MODEL.values(), Input=0.005, Output=0.01),
        matlab.tf([[[0, 0, 40]]], [[[1, 3, 40]]], IO=0.015),
        matlab.tf([[[0, 0, 40e-6]]], [[[1, 3e-3, 40e-6]]], unit="milliseconds", Input=15),
        matlab.zpk(matlab.EMPTY, np.roots([1, 3, 40]), 40, Output=0.015),
    ],
    ids=["ss", "tf", "tf in ms", "zpk"],
)
def test_model_objects(cli, version, system):
    name = save(cli, {"P": system}, version)
    assert_tabulates(cli, name, {"P": lambda s: resonance(s) * np.exp(-0.015 * s)})
    expected = peak_with(cli, 'tf = "40 * exp(-0.015*s) / (s^2 + 3*s + 40)"')
    assert peak_with(cli, 'file = "a.mat"') == pytest.approx(expected, rel=1e-6)


def test_a_sampled_object(cli):
    name = save(cli, {"P": matlab.zpk(matlab.EMPTY, [0.7], 0.3, ts=0.02, IO=2)}, "v7")
    assert_tabulates(cli, name, {"P": lambda s: sampled_lag(s) * np.exp(-0.04 * s)})


def test_a_matrix_of_transfer_functions_has_a_delay_each(cli):
    gains, lags, delays = [[3, -1], [2, 5]], [[4, 6], [7, 2]], [[0.1, 0.3], [0.7, 0.2]]
    num = [[[0, k] for k in row] for row in gains]
    den = [[[tau, 1] for tau in row] for row in lags]

    def entry(i, j):
        return lambda s: gains[i][j] * np.exp(-delays[i][j] * s) / (lags[i][j] * s + 1)

    name = save(cli, {"P": matlab.tf(num, den, IO=delays)}, "v7")
    assert_tabulates(cli, name, {f"g{i + 1}{j + 1}": entry(i, j) for i, j in np.ndindex(2, 2)})


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (matlab.ss(-1, [[1, 1]], [[1], [1]], np.zeros((2, 2)), Internal=0.2), "inside the model"),
        (matlab.ss(-1, [[1, 1]], 1, [[0, 0]], Input=[[0.1], [0.2]]), "differ between"),
        (matlab.ss(-1, 1, 1, 0, e=2), "descriptor"),
        (matlab.tf([[[0, 1]]], [[[1, -0.5]]], ts=-1), "sample time"),
        (matlab.zpk([], [-1 + 1j, -2], 1), "conjugate"),
        (matlab.system("ss", {"other": matlab.EMPTY}), "ssdata(P)"),
        (matlab.system("idtf", {}), "ssdata(P)"),
    ],
)
def test_objects_that_cannot_be_a_plant(cli, system, cause):
    assert cause in cli.refusal("tune", save(cli, {"P": system}, "v7"), "--pi")


@VERSIONS
def test_an_array_of_models_and_a_matrix_of_them(cli, version):
    models = [matlab.tf([[[0, k]]], [[[1, k]]], IO=0.01 * k) for k in (1, 2, 3, 4)]
    name = save(cli, {"P": MatlabOpaqueArray(np.array([models[:2]], object), "tf")}, version)
    assert read(cli, name)[1].keys() == {"P{1}", "P{2}"}
    # MATLAB has such an array inside the object, which mat-io can write only as cells.
    parts = [[model.properties["Data_"] for model in models]]
    models[0].properties["Data_"] = np.array(parts, object)
    name = save(cli, {"P": models[0]}, version)
    lags = {f"P({k})": lambda s, k=k: k * np.exp(-0.01 * k * s) / (s + k) for k in (1, 2, 3, 4)}
    assert_tabulates(cli, name, lags)
    entry = '"{0} * exp(-0.0{0}*s) / (s + {0})"'.format
    peaks = []
    for plant in (
        f"tf = [[{entry(2)}, {entry(1)}], [{entry(3)}, {entry(4)}]]",
        'file = "a.mat"\nchannels = [["P(2)", "P(1)"], ["P(3)", "P(4)"]]',
    ):
        cli.write("p.toml", f"[[plant]]\n{plant}\n")
        result = cli.result("check", "p.toml", "--controller", "[[0.5, 0], [0, 0.2]]")
        peaks.append(result["plants"][0]["peak_s"])
    assert peaks[1] == pytest.approx(peaks[0], rel=1e-6)


def test_an_array_of_structs_in_version_73(cli):
    runs = np.hstack([matlab.struct(f_hz=HZ[:, None], H=k * G[:, None]) for k in (1, 2)])
    assert_reads(cli, save(cli, {"runs": runs}, "v7.3"), {"runs(1).H": G, "runs(2).H": 2 * G})


def test_a_model_that_is_not_chosen_does_no_harm(cli):
    both = {"P": matlab.ss(*MODEL.values()), "other": matlab.ss(-1, 1, 1, 0, e=2)}
    assert_tabulates(cli, save(cli, both, "v7"), {"P": resonance}, "--channels", "P")


def test_the_objects_of_a_file_that_matlab_saved(cli, shared_data):
    unity = {"BA": np.ones_like, "Hampl": np.ones_like}
    assert_tabulates(cli, shared_data / "two-mass/MultisineTypeA.mat", unity)


@VERSIONS
def test_iddata_objects(cli, version):
    u, y, _ = periodic_record()
    names = np.array([["load"], ["valve"]], np.dtypes.StringDType())
    unit = np.array(["milliseconds"])
    data = matlab.iddata(y[:, None], np.c_[u**2, u], 4, InputName=names, TimeUnit=unit)
    name = save(cli, {"z": data}, version)
    for channel in ("valve", "u2", "z.u2"):
        assert_estimates(cli, name, "--input", channel, "--output", "y", *PERIODIC, rate=250)
    assert "u1" in cli.refusal("frf", name, *IO)
    data = matlab.iddata(y[:, None], u[:, None], 4, Domain=np.array(["Frequency"]))
    assert "spectra" in cli.refusal("frf", save(cli, {"z": data}, version), *IO)


def test_an_early_iddata_with_two_experiments(cli):
    u, y, _ = periodic_record()
    data = matlab.early(
        "iddata",
        OutputData=matlab.cells([[u[:, None], y[:, None]]]),
        InputData=matlab.cells([[u[:, None], u[:, None]]]),
        Ts=matlab.cells([[0.5, 0.025]]),
    )
    name = save(cli, {"z": data}, "v7")
    assert "z(2).u" in cli.refusal("frf", name, *IO)
    assert_estimates(cli, name, "--input", "z(2).u", "--output", "z(2).y", *PERIODIC, rate=40)


TIMES = np.arange(256) / 200


@FORMS
@pytest.mark.parametrize(
    ("clock", "options"),
    [
        ({"t_s": TIMES}, []),
        ({"time": TIMES * 1e3, "time_unit": "ms"}, []),
        ({"t": TIMES / 60}, ["--time-unit", "min"]),
        ({"t": TIMES * 1e6}, ["--sample-rate", "200"]),
        ({"stamp": TIMES, "T": TIMES**2}, ["--time", "stamp", "--time-unit", "s"]),
        ({"Ts": 0.005}, []),
        ({"fs": 200, "T_s": TIMES**2, "Tout": TIMES**3, "Ts": TIMES + 20}, []),
        ({"dt_ms": 5}, []),
        ({"fs_kHz": 0.2, "Ts": 5000, "dt": 1e-5}, []),
    ],
)
def test_the_clock_of_a_record(cli, form, clock, options):
    u, y, _ = periodic_record()
    assert_estimates(cli, save(cli, {"u": u, "y": y} | clock, form), *IO, *options, rate=200)


@pytest.mark.parametrize(
    ("clock", "options", "cause"),
    [
        ({"t": TIMES}, [], "--time-unit"),
        ({"dt": 5}, [], "--time-unit"),
        ({"t_ms": TIMES}, ["--time-unit", "s"], "the file counts in 0.001 s"),
        ({"t_s": TIMES % 1}, [], "at sample 201"),
        ({"t": TIMES, "time": 2 * TIMES}, [], "--time"),
        ({"fs": 200, "Ts": 0.01}, [], "100 Hz"),
    ],
)
def test_an_unclear_clock_is_asked_about(cli, clock, options, cause):
    u, y, _ = periodic_record()
    assert cause in cli.refusal("frf", save(cli, {"u": u, "y": y} | clock), *IO, *options)


@FORMS
@pytest.mark.parametrize(
    ("transposed", "options"),
    [
        (False, "--columns time_s,y,skip,u --input u --output y"),
        (True, "--columns time_s,y,skip,u --input u --output y"),
        (False, "--input log(:,4) --output log(2) --time log(:,1) --time-unit s"),
        (False, "--input log[:,3] --output log[:,1] --sample-rate 200"),
        (True, "--input log(4,:) --output log[1] --sample-rate 200"),
    ],
)
def test_a_record_in_a_matrix(cli, form, transposed, options):
    u, y, _ = periodic_record()
    table = np.c_[TIMES, y, u**2, u]
    name = save(cli, {"log": table.T if transposed else table}, form)
    assert_estimates(cli, name, *options.split(), *PERIODIC, rate=200)
    assert "--columns" in cli.refusal("frf", name, *IO)


def test_a_real_record_whose_times_have_no_unit(cli, shared_data):
    options = ["--input", "vir", "--output", "qm", "--reference", "qg"]
    name = shared_data / "records/emps.mat"
    assert "--time-unit" in cli.refusal("frf", name, *options)
    assert "1000 Hz" in cli.run("frf", name, *options, "--sample-rate", "1000").stdout


def test_files_that_octave_saves(cli):
    script = "f_hz = 1:8; s = 2i*pi*f_hz; H = 40 ./ (s.^2 + 3*s + 40); note = 'run 1';"
    forms = ("v4", "v6", "v7", "text", "binary", "hdf5")
    script += "".join(f"save -{form} {form}.mat f_hz H note;" for form in forms)
    subprocess.run(["octave", "--eval", script], cwd=cli.folder, capture_output=True, check=True)
    for form in forms[:3]:
        assert_reads(cli, f"{form}.mat", {"H": G})
    for form in forms[3:]:
        assert "-v7" in cli.refusal("frf", f"{form}.mat")
