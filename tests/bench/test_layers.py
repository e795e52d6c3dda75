import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "layers.py"


def test_an_include_against_the_layers_is_named(tmp_path):
    table = "loopwright_module(low)\nloopwright_module(high USES low)\n"
    (tmp_path / "CMakeLists.txt").write_text(table)
    for folder, other in [("low", "high"), ("high", "low")]:
        (tmp_path / "src" / folder).mkdir(parents=True)
        (tmp_path / "src" / folder / "a.cpp").write_text(f'#include "{other}/a.hpp"\n')
    run = subprocess.run([sys.executable, SCRIPT, tmp_path], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (1, "src/low/a.cpp:1: low may not use high\n")
