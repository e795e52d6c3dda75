"""The `loopwright` command, which is the C++ program inside the package."""

import os
import sys
from pathlib import Path


def main() -> None:
    program = Path(__file__).parent / "bin" / "loopwright"
    os.execv(program, ["loopwright", *sys.argv[1:]])


if __name__ == "__main__":
    main()
