# The Slurm executor writes sys.executable into each job's command without quotes, on the
# submitting host and again on the node. Where that would break, Python is found through PATH,
# which the jobs inherit. That goes for any executor, as Snakemake chooses one only after it has
# read this. Include this after whatever needs Python's full path.
import os
import shlex
import sys

if shlex.quote(sys.executable) != sys.executable:
    _folder, sys.executable = os.path.split(sys.executable)
    if os.pathsep in _folder:
        sys.exit(f"Jobs cannot start a Python with {os.pathsep!r} in its path: {_folder}")
    os.environ.update(PATH=os.pathsep.join([_folder, os.getenv("PATH", os.defpath)]))
