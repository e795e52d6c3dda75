"""The `loopwright` command, which is the C++ program inside the package."""

import os
import signal
import subprocess
import sys
from pathlib import Path


def main() -> None:
    program = Path(__file__).parent / "bin" / "loopwright"
    if sys.platform == "win32":
        # There, exec returns to the shell at once. Ctrl-C is for the program to answer.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call([program.with_suffix(".exe"), *sys.argv[1:]]))
    os.execv(program, ["loopwright", *sys.argv[1:]])


if __name__ == "__main__":
    main()
