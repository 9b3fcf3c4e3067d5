"""The process behind every rule."""

import json
import re
import subprocess
import sys


def test_numpy_loads_only_after_the_threads_are_limited():
    code = "import sys, reproduction.plumbing.job; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_only_a_job_that_draws_loads_matplotlib():
    code = "import sys, reproduction.artifacts as a; a.every(); print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_settings_too_long_for_an_argument_come_on_standard_input(tmp_path):
    output = tmp_path / "rows.json"
    settings = {"module": "experiments.optimization", "files": {}, "own": {}, "runs": []}
    settings["note"] = "σ" * 200_000
    command = [sys.executable, "-m", "reproduction.plumbing.job", "plumbing.job:experiment"]
    command += ["--output", output, "--settings", "-"]
    subprocess.run(command, input=json.dumps(settings).encode(), check=True)
    assert json.loads(output.read_bytes())["settings"] == settings


def test_the_workflow_uses_the_library_only_through_its_surface(root):
    text = "".join(f.read_text(encoding="utf-8") for f in root.glob("src/reproduction/**/*.py"))
    used = set(re.findall(r"^ *(?:from|import) (almprec[\w.]*)", text, re.M))
    assert used == {"almprec", "almprec.harness"}
