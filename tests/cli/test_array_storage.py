"""The ways in which h5py, NumPy and simulators store numbers, and the formats that are not read."""

import bz2
import gzip
import lzma
import pickle
import subprocess
import zipfile

import h5py
import numpy as np
import pytest
from test_array_files import IO, PERIODIC, assert_estimates
from test_binary_formats import HZ, G, assert_reads, periodic_record, put, read

VERSIONS = pytest.mark.parametrize("version", ["earliest", "v108", "v110", "latest"])


@VERSIONS
@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"dtype": ">c16"},
        {"chunks": (2, 3, 700), "compression": "gzip"},
        {"chunks": (1, 2, 300), "compression": "gzip", "shuffle": True, "fletcher32": True},
        {"chunks": (2, 2, 64), "compression": "lzf", "shuffle": True},
        {"chunks": (1, 1, 2), "maxshape": (3, 4, 900)},
        {"chunks": (1, 1, 3), "maxshape": (2, 5, None)},
        {"chunks": (2, 2, 9), "maxshape": (None, 3, 700), "compression": "gzip"},
        {"chunks": (1, 1, 1), "maxshape": (None, 3, None)},
        {"chunks": (1, 2, 5), "maxshape": (None, None, None), "compression": "gzip"},
    ],
    ids=str,
)
def test_hdf5_in_every_layout(cli, version, storage):
    hz = np.arange(1.0, 701)
    response = np.random.default_rng(1).integers(1, 50, (2, 3, 700)) + 1j * hz
    with h5py.File(cli.folder / "a.h5", "w", libver=(version, "latest")) as file:
        file["f_hz"] = hz.astype(">u2")
        file.create_dataset("H", data=response, **storage)
    frequencies, columns = read(cli, "a.h5")
    np.testing.assert_allclose(frequencies, hz)
    np.testing.assert_allclose(list(columns.values()), response.reshape(6, 700))


@VERSIONS
@pytest.mark.parametrize("ordered", [True, False])
def test_hdf5_with_many_members_and_attributes(cli, version, ordered):
    options = {"libver": (version, "latest"), "track_order": ordered, "userblock_size": 1024}
    with h5py.File(cli.folder / "a.dat", "w", **options) as file:
        for k in range(2500):
            file[f"{k:0250}"] = k
        file["type"] = np.dtype("f4")
        file.create_dataset("Frequency", data=HZ, dtype=file["type"]).attrs["units"] = "Hz"
        file["H"] = G
        for k in range(40):
            file["H"].attrs[f"note {k}"] = "text"
        file["H"].attrs["IODelay"] = 0.01
        file["self"] = file["/"]
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/H")
    assert_reads(cli, "a.dat", {"H": G * np.exp(-0.02j * np.pi * HZ)})


@VERSIONS
def test_hdf5_tables_and_paths(cli, version):
    u, y, _ = periodic_record()
    with h5py.File(cli.folder / "a.h5", "w", libver=(version, "latest")) as file:
        file["run/log"] = np.rec.fromarrays([u, y > 0, y], names="u,flag,y")
        file["run"].attrs["sample_rate"] = 500
    assert_estimates(cli, "a.h5", "--input", "/run/log/u", "--output", "y", *PERIODIC, rate=500)


def test_hdf5_numbers_that_are_not_the_values(cli):
    u, y, _ = periodic_record()
    with h5py.File(cli.folder / "a.h5", "w") as file:
        file["u"] = u
        file.create_dataset("counts", data=y).attrs["scale_factor"] = 0.5
        file.create_dataset("half", (256,), float, chunks=(64,))[:128] = y[:128]
        file.create_dataset("packed", data=y, scaleoffset=3)
        file["link"] = h5py.SoftLink("/u")
    for output, cause in [
        ("counts", "scale_factor"),
        ("half", "never written"),
        ("packed", "scale-offset"),
        ("link", "is a link"),
    ]:
        assert cause in cli.refusal("frf", "a.h5", "--input", "u", "--output", output)


def test_hdf5_checksums(cli):
    with h5py.File(cli.folder / "a.h5", "w", libver="latest") as file:
        file["f_hz"] = HZ
        file.create_dataset("H", data=G, fletcher32=True)
    data = (cli.folder / "a.h5").read_bytes()
    for old, new in [(b"f_hz", b"w_hz"), (G[3].tobytes(), G[4].tobytes())]:
        assert "damaged" in cli.refusal("frf", put(cli, "b.h5", data.replace(old, new)))
    assert "cut short" in cli.refusal("frf", put(cli, "b.h5", data[:-1]))


@pytest.mark.parametrize("kind", ["<f8", ">f4", "<f2", ">i2", "<i8", "u1"])
def test_numpy_types(cli, kind):
    np.savez(cli.folder / "a.npz", f=HZ.astype(kind), f_unit="Hz", H=G.astype(">c16"), other={})
    assert_reads(cli, "a.npz", {"H": G})


@pytest.mark.parametrize("order", ["C", "F"])
def test_npy_tables(cli, order):
    np.save(cli.folder / "a.npy", np.array(np.c_[HZ, abs(G), np.angle(G)], order=order))
    assert "--columns" in cli.refusal("frf", "a.npy")
    assert_reads(cli, "a.npy", {"frf": G}, "--columns", "freq_hz,mag_linear,phase_rad")
    np.save(cli.folder / "a.npy", np.array(np.c_[HZ, G], order=order))
    assert_reads(cli, "a.npy", {"H": G}, "--columns", "freq_hz,H")


def test_npy_records(cli):
    u, y, _ = periodic_record()
    times = (4 * np.arange(256)).astype("m8[ms]")
    np.save(cli.folder / "a.npy", np.rec.fromarrays([times, u, y], names="t,u,y"))
    assert_estimates(cli, "a.npy", *IO, rate=250)


def test_numpy_refusals(cli):
    np.save(cli.folder / "a.npy", {"f_hz": HZ, "H": G})
    assert "pickled" in cli.refusal("frf", "a.npy")
    np.savez(cli.folder / "a.npz", f_hz=HZ, H=G)
    data = (cli.folder / "a.npz").read_bytes()
    for damaged in (data[:-30], data.replace(G[3].tobytes(), G[4].tobytes())):
        assert "damaged" in cli.refusal("frf", put(cli, "a.npz", damaged))


def ngspice(cli, form, source, *analyses):
    """A low-pass of 1 / (1 + s / 100)."""
    lines = ["rc", f"V1 in 0 {source}", "R1 in out 10k", "C1 out 0 1u", *analyses]
    cli.write("a.cir", "\n".join([*lines, f".options filetype={form}", ".end\n"]))
    command = ["ngspice", "-b", "-r", "a.raw", "a.cir"]
    subprocess.run(command, cwd=cli.folder, capture_output=True, check=True)
    return "a.raw"


@pytest.mark.parametrize("form", ["ascii", "binary"])
def test_ngspice(cli, form):
    name = ngspice(cli, form, "AC 1 PULSE(0 1 1m)", ".op", ".ac lin 8 1 8", ".tran 1m 50m")
    low_pass = 1 / (1 + 2j * np.pi * HZ / 100)
    assert_reads(cli, name, {"v(out)": low_pass}, "--channels", "v(out)")
    assert "v(in), v(out)" in cli.refusal("frf", name, "--input", "in", "--output", "load")
    name = ngspice(cli, form, "AC 5m", ".ac lin 8 1 8")
    assert "0.005 V at every frequency" in cli.run("frf", name).stdout
    assert_reads(cli, name, {"v(out)/v(in)": low_pass}, "--channels", "v(out)/v(in)")
    assert "'Operating Point'" in cli.refusal("frf", ngspice(cli, form, "1", ".op"))


def raw(program, flags, columns, types):
    """A binary raw file, with the axis in the first of `columns`."""
    plot = "AC Analysis" if "complex" in flags else "Transient Analysis"
    lines = ["Title: * a.asc", f"Plotname: {plot}", f"Flags: {flags}"]
    lines += [f"No. Variables: {len(columns)}", f"No. Points: {len(next(iter(columns.values())))}"]
    lines += ["Offset:   0.0000000000000000e+000", f"Command: {program}", "Variables:"]
    lines += [
        f"\t{k}\t{name}\t{'voltage' if k else name.lower()}" for k, name in enumerate(columns)
    ]
    header = "\n".join([*lines, "Binary:\n"]).encode("utf-16-le" if "XVII" in program else "ascii")
    table = np.rec.fromarrays(list(columns.values()), formats=types)
    if "FastAccess" in flags:
        return header + b"".join(table[name].tobytes() for name in table.dtype.names)
    return header + table.tobytes()


LTSPICE = "Linear Technology Corporation LTspice XVII"


@pytest.mark.parametrize(
    ("program", "flags", "types"),
    [
        (LTSPICE, "complex forward log", "c16,c16"),
        (LTSPICE, "complex forward log FastAccess", "c16,c16"),
        ("QSPICE64, Build Jan  1 2025", "complex", "f8,c16"),
    ],
)
def test_spice_sweeps(cli, program, flags, types):
    data = raw(program, flags, {"frequency": HZ, "V(a,b)": G}, types)
    assert_reads(cli, put(cli, "a.raw", data), {"V(a,b)": G})
    assert "cut short" in cli.refusal("frf", put(cli, "a.raw", data[:-1]))
    assert "No. Points" in cli.refusal("frf", put(cli, "a.raw", data + data[-32:]))
    data = raw(program, flags + " stepped", {"frequency": [*HZ, *HZ], "V(a)": [*G, *2 * G]}, types)
    assert_reads(cli, put(cli, "a.raw", data), {"step 1/V(a)": G, "step 2/V(a)": 2 * G})


@pytest.mark.parametrize(
    ("program", "flags", "types"),
    [
        (LTSPICE, "real forward", "f8,f4,f4"),
        (LTSPICE, "real forward double", "f8,f8,f8"),
        (LTSPICE, "real forward FastAccess", "f8,f4,f4"),
        ("Linear Technology Corporation LTspice IV", "real forward", "f8,f4,f4"),
        ("QSPICE64, Build Jan  1 2025", "real", "f8,f8,f8"),
    ],
)
def test_spice_records(cli, program, flags, types):
    u, y, _ = periodic_record()
    times = np.arange(256) / 1e5
    if "LTspice" in program:
        times[3::5] *= -1
    data = raw(program, flags, {"time": times, "V(u)": u, "V(y,0)": y}, types)
    options = ["--input", "u", "--output", "v(y,0)", *PERIODIC]
    assert_estimates(cli, put(cli, "a.raw", data), *options, rate=1e5)
    assert "--input" in cli.refusal("frf", "a.raw")
    twice = {"time": [*times, *times], "V(u)": [*u, *u], "V(y,0)": [*y, *y]}
    assert "stepped" in cli.refusal(
        "frf", put(cli, "a.raw", raw(program, flags, twice, types)), *options
    )


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (gzip.compress(b"f,re,im", mtime=0), "gzip"),
        (bz2.compress(b"f,re,im"), "bzip2"),
        (lzma.compress(b"f,re,im"), "xz"),
        (pickle.dumps(G), "pickle"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".xls"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"TDSm\x0e\0\0\0", "TDMS"),
        (b"MDF     4.10", "MDF"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\x89PNG\r\n\x1a\n", "PNG"),
        (b"\xff\xd8\xff\xe0", "JPEG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(cli, data, name):
    for file in ("a.csv", "a.mat"):
        message = cli.refusal("frf", put(cli, file, data))
        assert name in message
        assert "not read" in message


def test_an_opendocument_sheet_is_named(cli):
    with zipfile.ZipFile(cli.folder / "a.xlsx", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    assert "OpenDocument" in cli.refusal("frf", "a.xlsx")


def test_a_key_of_another_format_is_refused(cli):
    np.savez(cli.folder / "a.npz", f_hz=HZ, H=G)
    assert "which is a NumPy file" in cli.refusal("frf", "a.npz", "--sheet", "1")
    name = cli.write("a.csv", "freq_hz,re,im\n1,2,3\n")
    assert "which is a table" in cli.refusal("frf", name, "--ignore", "re")
