"""`make` names the cause where the pinned environment cannot be installed."""

import ast
import runpy
import subprocess
import sys

import pytest


@pytest.fixture
def script(root):
    return root / "envs" / "check.py"


@pytest.mark.parametrize(
    "system, machine, version, compiler, cause",
    [
        ("Linux", "x86_64", (3, 11), False, ""),
        ("Linux", "aarch64", (3, 14), True, ""),
        ("Darwin", "arm64", (3, 13), False, ""),
        ("Linux", "x86_64", (3, 9), True, "Python 3.9 is older than 3.11"),
        ("Linux", "x86_64", (3, 14), False, "`immutables` has no wheel and needs a C compiler"),
        ("Darwin", "x86_64", (3, 12), True, "Numba has no wheel for Intel Macs"),
        ("Linux", "ppc64le", (3, 12), True, "no wheel for ppc64le"),
        ("Windows", "AMD64", (3, 12), True, "use WSL"),
        ("MINGW64_NT-10.0", "x86_64", (3, 12), True, "use WSL"),
    ],
)
def test_the_cause_is_named(script, system, machine, version, compiler, cause):
    found = runpy.run_path(str(script))["obstacle"](system, machine, version, compiler)
    assert cause in found if cause else not found


def test_an_old_python_can_read_the_check_and_this_one_passes_it(script):
    ast.parse(script.read_bytes(), feature_version=(3, 6))
    subprocess.run([sys.executable, script], check=True)
