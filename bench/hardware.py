"""The machine and the packages that the figures belong to."""

import os
import platform
from importlib import metadata
from pathlib import Path

PACKAGES = ("loopwright", "numpy", "scipy", "slycot", "highspy", "cvxpy", "clarabel")


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "missing"


def describe() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.is_file() else []
    facts = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    vectors = [flag for flag in ("avx2", "avx512f") if flag in facts.get("flags", "").split()]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    machine = [
        facts.get("model name", platform.machine()),
        f"{os.cpu_count()} logical cores",
        *vectors,
        f"{memory / 2**30:.0f} GiB",
        f"load {os.getloadavg()[0]:.1f} at the start",
    ]
    software = [f"Python {platform.python_version()}"] + [f"{p} {_version(p)}" for p in PACKAGES]
    return f"{', '.join(machine)}\n{', '.join(software)}"
