import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "portability.py"


def complaints(root, name, code):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_text(code)
    run = subprocess.run([sys.executable, SCRIPT, root], capture_output=True, text=True)
    assert run.returncode == bool(run.stderr)
    return run.stderr.splitlines()


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("#include <unistd.h>", "#include <unistd.h>"),
        ("#include <sys/ioctl.h>", "#include <sys/ioctl.h>"),
        ("#include <immintrin.h>", "#include <immintrin.h>"),
        ("int a = ::fsync(1);", "::fsync"),
        ("int a = 1'000 + fnmatch(b, c, 1'000);", "fnmatch"),
        ("double a = M_PI;", "M_PI"),
        ("#ifdef _WIN32", "_WIN32"),
        ("#ifdef __APPLE__", "__APPLE__"),
        ("long double a;", "long double"),
        ("auto a = 1.5e3L;", "1.5e3L"),
        ("using A = double MARK(vector_size(16));", "vector_size"),
        ("int a = __builtin_ctz(b);", "__builtin_ctz"),
        ('[[gnu::target("avx2")]] void a();', "gnu::target"),
        ("#pragma GCC optimize", "#pragma GCC"),
        ("std::from_chars(a, b, c);", "std::from_chars"),
        ("std::ifstream file(path);", "std::ifstream"),
    ],
)
def test_a_fault_is_named_except_in_its_place(tmp_path, code, named):
    assert complaints(tmp_path, "src/base/system/a.cpp", code) == []
    (complaint,) = complaints(tmp_path, "src/lti/a.cpp", f"/* Two\nlines. */\n{code}\n")
    assert complaint.startswith(f"src/lti/a.cpp:3: {named}: ")


def test_join_needs_its_header(tmp_path):
    code = "auto a = fmt::join(b, c);"
    assert "fmt/ranges.h" in complaints(tmp_path, "app/a.cpp", code)[0]
    assert complaints(tmp_path, "app/a.cpp", f"#include <fmt/ranges.h>\n{code}") == []


def test_comments_literals_and_hints_are_let_be(tmp_path):
    code = """#pragma once
        #include <Eigen/Core>
        #include <vector>
        // No long double here.
        auto a = "\\" __init__", b = R"py(def __len__():
          "fsync(" )py";
        char quote = '"'; long c = 10L + tree.fork(1) + os::from_chars("__a");
        #pragma omp simd
        [[gnu::always_inline]] void d();
    """
    assert complaints(tmp_path, "src/lti/a.hpp", code) == []
