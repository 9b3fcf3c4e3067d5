"""The process behind every rule."""

import subprocess
import sys


def test_numpy_loads_only_after_the_threads_are_limited():
    code = "import sys, reproduction.plumbing.job; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
