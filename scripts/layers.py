"""Check that each folder of src/ includes only the folders that CMakeLists.txt lets it use."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MODULE = re.compile(r"^loopwright_module\((\w+)(?: USES ([\w ]+))?\)", re.MULTILINE)
INCLUDE = re.compile(r'\s*#\s*include "([^"/]+)/')
PUBLIC = "loopwright"


def allowed_folders(root: Path) -> dict[str, set[str]]:
    allowed: dict[str, set[str]] = {}
    for name, uses in MODULE.findall((root / "CMakeLists.txt").read_text()):
        allowed[name] = {name, PUBLIC}.union(*(allowed[used] for used in uses.split()))
    return allowed


def violations(root: Path) -> Iterator[str]:
    allowed = allowed_folders(root)
    for path in sorted((root / "src").rglob("*.[ch]pp")):
        folder = path.relative_to(root / "src").parts[0]
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            if (used := INCLUDE.match(line)) and used[1] not in allowed.get(folder, ()):
                yield f"{path.relative_to(root)}:{number}: {folder} may not use {used[1]}"


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]) if sys.argv[1:] else ROOT)) or 0)
