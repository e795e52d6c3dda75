"""UFF, Excel and MAT files, written by the tests and read back through `loopwright frf`."""

import csv
import io
import struct
import zipfile
import zlib

import h5py
import matio
import numpy as np
import pytest
import scipy.io
import scipy.sparse

HZ = np.arange(1.0, 9.0)
G = 40 / ((2j * np.pi * HZ) ** 2 + 6j * np.pi * HZ + 40)


def read(cli, name, *options):
    """The frequencies in Hz and the columns by name, with real and imaginary parts joined."""
    run = cli.run("frf", name, "--csv", "out.csv", *options)
    assert (run.returncode, run.stderr) == (0, "")
    header, *rows = csv.reader((cli.folder / "out.csv").read_text().splitlines())
    columns = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
    for title in header:
        if title.endswith("_re"):
            columns[title[:-3]] = columns.pop(title) + 1j * columns.pop(title[:-3] + "_im")
    return columns.pop("freq_hz"), columns


def assert_reads(cli, name, channels, *options, rtol=1e-9):
    hz, columns = read(cli, name, *options)
    np.testing.assert_allclose(hz, HZ, rtol=1e-9)
    assert columns.keys() == channels.keys()
    for channel, values in channels.items():
        np.testing.assert_allclose(columns[channel], values, rtol=rtol)


def put(cli, name, data):
    (cli.folder / name).write_bytes(data)
    return name


def periodic_record():
    """Four periods of 64 samples through y[k] = u[k - 1] / 2."""
    spectrum = np.zeros(33, complex)
    spectrum[1:9] = np.exp(1j * HZ**2)
    u = np.tile(np.fft.irfft(spectrum), 4)
    return u, np.roll(u, 1) / 2, np.exp(-2j * np.pi * HZ / 64) / 2


def uff(values, *, kind=4, point="1", double=False, even=True, order=None, unit="Hz", step=1.0):
    """One dataset 58, or 58b if a byte `order` is given."""
    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    ordinate = {(1, False): 2, (1, True): 4, (2, False): 5, (2, True): 6}[len(parts), double]
    codes = ("" if even else "f") + ("d" if double else "f") * len(parts)
    rows = list(zip(*([] if even else [HZ]), *parts, strict=True))
    if order:
        body = b"".join(struct.pack(order + codes, *row) for row in rows)
        title = f"    58b{1 if order == '<' else 2:6}{2:6}{11:12}{len(body):12}"
    else:
        widths = {"f": "13.5E", "d": "20.12E"}
        fields = [format(x, widths[c]) for row in rows for x, c in zip(row, codes, strict=True)]
        lines = ("".join(fields[i : i + 4]) + "\n" for i in range(0, len(fields), 4))
        title, body = "    58", "".join(lines).encode()
    node, direction, entity = (point, 3, "NONE") if point.isdigit() else (0, 0, point)
    header = [
        "    -1",
        title,
        *["NONE"] * 5,
        f"{kind:5}{0:10}{0:5}{0:10} {entity:10}{node:>10}{direction:4} {'NONE':10}{9:10}{-1:4}",
        f"{ordinate:10}{len(values):10}{int(even):10}{step:13.5E}{step:13.6E}{0:13.5E}",
        f"{17 if kind == 1 else 18:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}",
        *[f"{0:10}{0:5}{0:5}{0:5} {'NONE':20} {'NONE':20}"] * 3,
    ]
    return "\n".join([*header, ""]).encode() + body + b"    -1\n"


@pytest.mark.parametrize("order", [None, "<", ">"])
@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("double", [True, False])
def test_uff_in_every_layout(cli, order, even, double):
    name = put(cli, "a.uff", uff(G, order=order, even=even, double=double))
    assert_reads(cli, name, {"frf": G}, rtol=1e-11 if double else 1e-5)


def test_uff_coherence_goes_to_its_own_response(cli):
    other = b"    -1\n   151\nmodel\n    -1\n"
    coherence = np.linspace(0.93, 1, 8)
    data = other + uff(G) + uff(2 * G, point="2") + uff(coherence, kind=6, point="2")
    _, columns = read(cli, put(cli, "a.unv", data))
    np.testing.assert_allclose(columns.pop("1+Z/9-X"), G, rtol=1e-5)
    np.testing.assert_allclose(columns.pop("2+Z/9-X"), 2 * G, rtol=1e-5)
    [(title, values)] = columns.items()
    assert title.startswith("2+Z/9-X")
    np.testing.assert_allclose(values, coherence)


def test_uff_takes_the_labelled_unit(cli):
    hz, _ = read(cli, put(cli, "a.uff", uff(G, unit="rad/s")))
    np.testing.assert_allclose(hz, HZ / (2 * np.pi))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (uff(G.real, kind=1), "not a frequency response"),
        (uff(G, kind=3), "not a frequency response"),
        (uff(abs(G)), "no phase"),
        (uff(G, unit="cpm"), "'cpm' is unknown"),
        (uff(G)[:-60], "cut short"),
        (uff(G, order="<")[:-20], "cut short"),
        (uff(G).replace(b"         8         1", b"         7         1"), "7 points"),
    ],
    ids=["time", "spectrum", "real", "unit", "short", "short binary", "miscounted"],
)
def test_uff_refusals(cli, data, cause):
    assert cause in cli.refusal("frf", put(cli, "a.uff", data))


def test_uff_time_record(cli):
    u, y, expected = periodic_record()
    form = {"kind": 1, "double": True, "unit": "s", "step": 1 / 64}
    name = put(cli, "a.uff", uff(u, point="u", **form) + uff(y, point="y", **form))
    hz, columns = read(cli, name, "--input", "u", "--output", "y", "--period", "64")
    np.testing.assert_allclose(hz, HZ)
    np.testing.assert_allclose(columns["y"], expected, rtol=1e-6)


def workbook(sheets):
    strings = "<si><r><t>Frequency </t></r><r><t>(Hz)</t></r></si><si><t>Real</t></si>"
    links = '<Relationship Id="s" Type="x/sharedStrings" Target="/xl/strings.xml"/>'
    entries = ""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for i, (name, rows) in enumerate(sheets.items()):
            entries += f'<sheet name="{name}" r:id="r{i}"/>'
            links += f'<Relationship Id="r{i}" Type="x/worksheet" Target="{i}.xml"/>'
            archive.writestr(f"xl/{i}.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")
        archive.writestr("xl/strings.xml", f"<sst>{strings}</sst>")
        archive.writestr("xl/workbook.xml", f"<workbook><sheets>{entries}</sheets></workbook>")
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
    return data.getvalue()


def sheet(values):
    """A table from B3 with an empty column in it."""
    rows = '<row r="3"><c r="B3" t="s"><v>0</v></c><c t="s"><v>1</v></c>'
    rows += '<c r="E3" t="inlineStr"><is><t>Imag</t></is></c></row>'
    for r, (hz, g) in enumerate(zip(HZ, values, strict=True), 4):
        cells = zip("BCE", (hz, g.real, g.imag), strict=True)
        rows += f'<row r="{r}">' + "".join(f'<c r="{c}{r}"><v>{x}</v></c>' for c, x in cells)
        rows += "</row>"
    return rows


def test_xlsx_with_sparse_cells_and_both_kinds_of_string(cli):
    hz, columns = read(cli, put(cli, "a.xlsx", workbook({"Empty": "", "Bode": sheet(G)})))
    np.testing.assert_allclose(hz, HZ)
    np.testing.assert_allclose(list(columns.values()), [G])


def test_xlsx_with_two_sheets_needs_a_choice(cli):
    name = put(cli, "a.xlsx", workbook({"Cold": sheet(G), "Warm": sheet(2 * G)}))
    assert "--sheet" in cli.refusal("frf", name)
    assert "Cold, Warm" in cli.refusal("frf", name, "--sheet", "Hot")
    for choice in ("Warm", "2"):
        np.testing.assert_allclose(list(read(cli, name, "--sheet", choice)[1].values()), [2 * G])


def test_xlsx_refusals(cli):
    for data, cause in [
        (workbook({"a": sheet(G)})[:-40], "cut short"),
        (workbook({"a": " " * 20_000_000}), "unpacks to more than"),
        (workbook({"a": sheet(G).replace("<v>3.0</v>", "<f>B5+1</f>")}), "B6"),
        (workbook({"a": sheet(G).replace("<v>3.0</v>", "<v>three</v>")}), "a.xlsx:6:"),
    ]:
        assert cause in cli.refusal("frf", put(cli, "a.xlsx", data))


def mat(variables, **options):
    data = io.BytesIO()
    scipy.io.savemat(data, variables, **options)
    return data.getvalue()


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matlab_object(name, kind):
    """What MATLAB stores for an instance of a class: its names and a handle."""
    flags, dims = element(6, struct.pack("<II", 13, 0)), element(5, struct.pack("<II", 1, 1))
    handle = element(14, flags + dims + element(1, b"") + element(6, bytes(4)))
    names = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)


@pytest.mark.parametrize("compressed", [True, False])
@pytest.mark.parametrize(
    ("variables", "channels"),
    [
        ({"f_hz": HZ.astype(np.uint8), "H": G}, {"H": G}),
        ({"omega": 2 * np.pi * HZ, "H": G[:, None]}, {"H": G}),
        ({"w_rad_s": 2 * np.pi * HZ, "H": np.c_[G, 2 * G]}, {"H(1)": G, "H(2)": 2 * G}),
        ({"run": {"freqkHz": HZ / 1000, "H": G}}, {"run.H": G}),
        ({"f": HZ, "unit": "Hz", "re": G.real, "im": G.imag}, {"frf": G}),
        (
            {"fHz": HZ, "magdB": 20 * np.log10(abs(G)), "phase_deg": np.angle(G, deg=True)},
            {"frf": G},
        ),
        (
            {"f_hz": HZ, "H": np.array([[1, 2, 3], [4, 5, 6]])[:, :, None] * G},
            {f"g{i + 1}{j + 1}": (3 * i + j + 1) * G for i in range(2) for j in range(3)},
        ),
    ],
    ids=["integers", "omega", "columns", "struct", "parts", "polar", "matrix"],
)
def test_mat_responses(cli, variables, channels, compressed):
    assert_reads(cli, put(cli, "a.mat", mat(variables, do_compression=compressed)), channels)


def test_mat_asks_for_what_the_names_do_not_say(cli):
    name = put(cli, "a.mat", mat({"x": HZ, "mag": abs(G), "phase": np.angle(G)}))
    options = []
    for flag, value in [
        ("--frequency", "x"),
        ("--freq-unit", "Hz"),
        ("--magnitude-unit", "linear"),
        ("--phase-unit", "rad"),
    ]:
        assert flag in cli.refusal("frf", name, *options)
        options += [flag, value]
    assert_reads(cli, name, {"frf": G}, *options)


def test_mat_with_two_frequency_vectors_needs_a_choice(cli):
    name = put(cli, "a.mat", mat({"f_hz": HZ, "omega": HZ, "H": G}))
    assert "--frequency" in cli.refusal("frf", name)
    assert_reads(cli, name, {"H": G}, "--frequency", "f_hz")
    assert "the file says Hz" in cli.refusal("frf", name, "--frequency=f_hz", "--freq-unit=kHz")


MODEL = {"A": np.array([[0, 1], [-40, -3]], np.int8), "B": [[0], [1]], "C": [[40.0, 0]], "D": 0}


def peak_with(cli, plant):
    cli.write("p.toml", f"[[plant]]\n{plant}\n")
    return cli.result("check", "p.toml", "--controller", "1 + 1/s")["plants"][0]["peak_s"]


@pytest.mark.parametrize(
    "variables",
    [
        MODEL,
        {"all": {"axis": MODEL | {"Ts": 0}}},
        MODEL | {"A": scipy.sparse.csc_matrix(MODEL["A"] * 1.0)},
    ],
    ids=["top", "nested", "sparse"],
)
def test_mat_models(cli, variables):
    put(cli, "a.mat", mat(variables))
    expected = peak_with(cli, 'tf = "40 / (s^2 + 3*s + 40)"')
    assert peak_with(cli, 'file = "a.mat"') == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"B": [[0, 1]]}, "is 1 by 2"),
        ({"E": 2 * np.eye(2)}, "descriptor"),
        ({"InputDelay": -0.1}, "delay"),
        ({"InternalDelay": 0.1}, "inside the model"),
        ({"Ts": -1}, "sample time"),
        ({"C": [[np.nan, 0]]}, "not finite"),
    ],
)
def test_mat_model_refusals(cli, change, cause):
    assert cause in cli.refusal("frf", put(cli, "a.mat", mat(MODEL | change)))


def test_mat_record_behind_an_object(cli):
    u, y, expected = periodic_record()
    data = mat({"log": {"u": u, "y": y}, "fs": 64})
    name = put(cli, "a.mat", data[:128] + matlab_object("sys", "tf") + data[128:])
    options = ["--input", "log.u", "--output", "y", "--period", "64"]
    hz, columns = read(cli, name, *options)
    np.testing.assert_allclose(hz, HZ)
    np.testing.assert_allclose(columns["y"], expected, rtol=1e-6)
    assert "from the variable fs" in cli.run("frf", name, *options).stdout
    assert "--input" in cli.refusal("frf", name)


@pytest.mark.parametrize("compressed", [True, False])
def test_mat_object_inside_a_struct(cli, compressed):
    fields = b"".join(name.ljust(8, b"\0") for name in (b"sys", b"f_hz", b"H"))
    body = element(6, struct.pack("<II", 2, 0)) + element(5, struct.pack("<II", 1, 1))
    body += element(1, b"run") + struct.pack("<HHI", 5, 4, 8) + element(1, fields)
    body += matlab_object("", "frd") + mat({"x": HZ})[128:] + mat({"x": G})[128:]
    data = element(14, body.replace(b"\1\0\1\0x\0\0\0", element(1, b"")))
    if compressed:
        packed = zlib.compress(data)
        data = struct.pack("<II", 15, len(packed)) + packed
    assert_reads(cli, put(cli, "a.mat", mat({}) + data), {"run.H": G})


@pytest.mark.parametrize(
    ("kind", "call"), [("frd", "frdata("), ("ss", "ssdata(P)"), ("tf", "ssdata(P)")]
)
def test_mat_with_only_an_object_gets_the_matlab_line(cli, kind, call):
    message = cli.refusal("frf", put(cli, "a.mat", mat({}) + matlab_object("P", kind)))
    assert f"P is a MATLAB {kind} object" in message
    assert call in message


def mat_73(path, variables):
    """SciPy does not write this version."""
    matio.save_to_mat(path, variables, version="v7.3")
    return path.read_bytes()


def test_mat_version_73(cli):
    data = mat_73(cli.folder / "a.mat", {"f_hz": HZ, "H_re": G.real, "H_im": G.imag})
    assert data[512:516] == b"\x89HDF"
    assert_reads(cli, "a.mat", {"H": G})
    for size in (300, 600, len(data) - 50):
        message = cli.refusal("frf", put(cli, "b.mat", data[:size]))
        assert "cut short" in message
        assert message.count("\n") == 1


def test_mat_version_73_with_an_object(cli):
    def with_object_first(variables):
        mat_73(cli.folder / "a.mat", {"P": HZ} | variables)
        with h5py.File(cli.folder / "a.mat", "r+") as file:
            file["P"].attrs["MATLAB_class"] = np.bytes_("frd")
        return "a.mat"

    assert "frdata(" in cli.refusal("frf", with_object_first({}))
    assert_reads(cli, with_object_first({"f_hz": HZ, "re": G.real, "im": G.imag}), {"frf": G})


@pytest.mark.parametrize("compressed", [True, False])
def test_mat_cut_short(cli, compressed):
    data = mat({"f_hz": HZ, "H": G}, do_compression=compressed)
    for size in (20, 131, 150, len(data) - 40, len(data) - 1):
        assert "cut short" in cli.refusal("frf", put(cli, "a.mat", data[:size]))


def test_mat_with_a_wrong_checksum(cli):
    data = mat({"f_hz": HZ, "H": G}, do_compression=True)
    assert "damaged" in cli.refusal("frf", put(cli, "a.mat", data[:-1] + bytes([data[-1] ^ 1])))
