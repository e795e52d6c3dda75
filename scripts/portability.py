"""Check that what depends on the operating system or the compiler stays in its one place."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("app", "include", "python", "src")
SYSTEM = "src/base/system/"

# Comments and literals.
PROSE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|R"(\w*)\(.*?\)\1"|"(?:\\.|[^"\\\n])*"|(?<!\w)'(?:\\.|[^'\\\n])+'""",
    re.DOTALL,
)
LIBRARIES = (
    r"(?:CLI|Eigen|unsupported|fmt|nanobind|nlohmann|toml\+\+|loopwright)/|pugixml|zip\.h|zlib"
)
# Not a member, a name in one of our namespaces, or part of a longer name.
FREE = r"(?<![\w.>:])(?:std::|::)?"
OS_CALLS = (
    "fnmatch|dlopen|dlsym|ioctl|pipe2|fsync|fchmod|isatty|fileno|popen|fork|mmap|getpid|setenv|"
    "sigaction|realpath|mkstemp|strcasecmp|strncasecmp|strptime|timegm|gmtime_r|localtime_r|"
    "memmem|sincos|exp10|alloca|aligned_alloc|posix_memalign"
)


class Rule(NamedTuple):
    pattern: str
    what: str
    places: tuple[str, ...] = (SYSTEM,)


RULES = (
    Rule(rf"#\s*include\s*<(?!{LIBRARIES})[^>]*[./][^>]*>", "a header of the system"),
    Rule(
        rf"{FREE}(?:{OS_CALLS})\s*\(|\bssize_t\b|\bM_(?:PI|E|LN|SQRT)\w{{0,3}}\b",
        "a name from POSIX",
    ),
    Rule(r"\b(?:_WIN32|_WIN64|_MSC_VER)\b", "a test for a system"),
    Rule(r"\b__(?!cplusplus|VA_|FILE__|LINE__|func__)\w+", "a compiler's extension"),
    Rule(r"\bvector_size\b|\basm\b|\btypeof\b", "a compiler's extension"),
    # The other attributes and pragmas are hints, which a compiler may ignore.
    Rule(
        r"\bgnu::(?!always_inline|flatten|noinline)\w+|"
        r"#\s*pragma\s+(?!once|omp simd|GCC unroll)\w+",
        "an attribute or pragma that is more than a hint",
        (SYSTEM, "src/numeric/lanes.hpp"),
    ),
    Rule(
        r"\blong\s+double\b|(?<![\w.])(?:\d+\.\d*|\.\d+|\d+(?=e))(?:e[-+]?\d+)?L\b",
        "long double, which may be a double; see numeric/extended.hpp",
    ),
    Rule(r"\bstd::from_chars\b", "missing from libc++; use os::from_chars"),
    Rule(
        rf"\bstd::(?:filesystem|[io]?fstream)\b|{FREE}fopen\s*\(",
        "not UTF-8 on Windows; use base/paths.hpp and base/files.hpp",
        ("src/base/",),
    ),
)


def code_of(text: str) -> str:
    """Without comments and literals, and with every line where it was."""
    return PROSE.sub(lambda prose: " " + "\n" * prose[0].count("\n"), text)


def faults_in(name: str, code: str) -> Iterator[tuple[int, str]]:
    """Each with its offset in `code`."""
    for rule in RULES:
        if not name.startswith(rule.places):
            for found in re.finditer(rule.pattern, code):
                yield found.start(), f"{found[0].rstrip('( ')}: {rule.what}"
    # The precompiled header would hide this one.
    if "fmt::join" in code and "<fmt/ranges.h>" not in code:
        yield code.index("fmt::join"), "fmt::join: needs <fmt/ranges.h> from fmt 11 on"


def violations(root: Path) -> Iterator[str]:
    for path in sorted(path for folder in FOLDERS for path in (root / folder).rglob("*.[ch]pp")):
        name = path.relative_to(root).as_posix()
        code = code_of(path.read_text(encoding="utf-8"))
        for offset, fault in sorted(faults_in(name, code)):
            line = code.count("\n", 0, offset) + 1
            yield f"{name}:{line}: {fault}"


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]) if sys.argv[1:] else ROOT)) or 0)
