"""the rate of the sweep over plants and frequencies, beside the memory's bandwidth."""

import subprocess

from ..context import Context


def run(context: Context) -> None:
    status = subprocess.run([context.program("sweep_rate")], check=False).returncode
    context.require(status == 0, f"sweep: sweep_rate exited with status {status}")
