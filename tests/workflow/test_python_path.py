"""What test_slurm.py shows on a cluster, as far as it can be seen without one."""

import subprocess
import sys
from pathlib import Path

SNAKEFILE = """\
include: {smk!r}
shell(sys.executable + " -c 'import sys; print(sys.executable)' > started")
"""


def test_a_python_with_a_space_in_its_path_starts_without_quotes(root, tmp_path):
    (spaced := tmp_path / "my python").symlink_to(sys.prefix)
    python = spaced / "bin" / Path(sys.executable).name
    smk = str(root / "workflow/profiles/slurm/python.smk")
    (tmp_path / "Snakefile").write_text(SNAKEFILE.format(smk=smk))
    subprocess.run([python, "-m", "snakemake", "--list-rules"], cwd=tmp_path, check=True)
    assert (tmp_path / "started").read_text().strip() == str(python)
