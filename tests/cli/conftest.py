import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LOOPWRIGHT_BUILD", ROOT / "build"))


class Command:
    """Runs the built program in a folder that holds a copy of the examples."""

    def __init__(self, folder):
        self.folder = folder
        self.build = BUILD
        self.program = BUILD / "loopwright"
        shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True)
        shutil.copytree(ROOT / "examples/papers", folder, dirs_exist_ok=True)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def load(self, name):
        return json.loads((self.folder / name).read_text())

    def start(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        return subprocess.Popen([self.program, *arguments], cwd=self.folder, **options)

    def run(self, *arguments, timeout=120):
        return subprocess.run(
            [self.program, *arguments],
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=timeout,
        )

    def result(self, *arguments, status=0):
        run = self.run(*arguments, "--json", "-")
        assert run.returncode == status, run.stderr
        return json.loads(run.stdout)

    def refusal(self, *arguments):
        run = self.run(*arguments, timeout=10)
        assert (run.returncode, run.stdout) == (2, ""), run.stderr
        return run.stderr


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured data sets are not distributed with the project")
    return folder
