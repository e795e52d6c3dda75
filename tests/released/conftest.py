import os
import shutil
from pathlib import Path

import pytest
import simulated

HERE = Path(__file__).resolve().parent


@pytest.fixture
def build():
    return Path(os.environ.get("LOOPWRIGHT_BUILD", HERE.parents[1] / "build")).resolve()


@pytest.fixture(scope="session")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("released") / "record.csv"
    simulated.write_record(path)
    return path


@pytest.fixture(autouse=True)
def _work_in_a_copy_of_the_files(build, record, tmp_path, monkeypatch):
    shutil.copytree(HERE / "files", tmp_path, dirs_exist_ok=True)
    shutil.copy(record, tmp_path)
    monkeypatch.chdir(tmp_path)
