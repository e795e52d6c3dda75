"""Run clang-tidy on C++ sources, many to a translation unit.

Nearly all of clang-tidy's time goes into Eigen, GoogleTest and the standard library. Including a
batch of sources from one file pays that once for the batch, not once for each source.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BATCH_SIZE = 24
OWN_FOLDERS = {f"{ROOT / name}{end}" for name in ("include", "src", "tests") for end in ("", "/.")}

# Formatted code declares things at namespace scope from the first column.
DECLARATION = re.compile(
    r"^(?:(?:class|struct|enum class|concept) (\w+)|(?!namespace)[\w\[][^(={\n]* (\w+) ?[(={])",
    re.MULTILINE,
)
CLASH = re.compile(r"error: .*(redefinition|redeclar|ambiguous|overloaded|conflicts).*diagnostic")


@dataclass
class Batch:
    """Sources that declare no name twice, as far as DECLARATION can tell."""

    sources: list[Path] = field(default_factory=list)
    names: set[str] = field(default_factory=set)


def make_batches(sources: list[Path]) -> list[list[Path]]:
    batches: list[Batch] = []
    for source in sources:
        names = {kind or other for kind, other in DECLARATION.findall(source.read_text())}
        fitting = (b for b in batches if len(b.sources) < BATCH_SIZE and not b.names & names)
        batch = next(fitting, None)
        if batch is None:
            batch = Batch()
            batches.append(batch)
        batch.sources.append(source)
        batch.names |= names
    return [batch.sources for batch in batches]


def compiler_flags(build: Path, sources: list[Path]) -> list[str]:
    """Every include path and definition that the build uses for these sources or their batches."""
    flags: dict[str, None] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        compiled = Path(entry["file"]).resolve()
        if compiled not in sources and "Unity" not in compiled.parts:
            continue
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        for word in words:
            if word.startswith("-I") and word[2:] not in OWN_FOLDERS:
                flags["-isystem" + word[2:]] = None
            elif word.startswith(("-I", "-isystem", "-D", "-std")):
                flags[word] = None
    return list(flags)


def tidy(sources: list[Path], flags: list[str]) -> str:
    """The findings in these sources; empty if there are none."""
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as unit:
        unit.writelines(f'#include "{source}"\n' for source in sources)
        unit.flush()
        config = f"--config-file={ROOT / '.clang-tidy'}"
        command = ["clang-tidy", "--quiet", config, unit.name, "--", *flags]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode == 0:
        return ""
    if CLASH.search(run.stdout) and len(sources) > 1:
        # Names that are private to two of the sources may have clashed after all.
        half = len(sources) // 2
        return tidy(sources[:half], flags) + tidy(sources[half:], flags)
    return run.stdout or run.stderr or f"clang-tidy failed on {sources[0]}\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="a configured folder")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("sources", type=Path, nargs="+")
    arguments = parser.parse_args()

    sources = sorted(source.resolve() for source in arguments.sources)
    flags = compiler_flags(arguments.build, sources)
    batches = make_batches(sources)
    print(f"clang-tidy: {len(sources)} sources in {len(batches)} batches", flush=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        findings = "".join(pool.map(lambda batch: tidy(batch, flags), batches))
    print(findings, end="")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
