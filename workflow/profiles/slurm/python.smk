# The Slurm executor writes sys.executable into each job's command without quotes, on the
# submitting host and again on the node. Where that would break, Python is found through PATH,
# which the jobs inherit. Include this after whatever needs Python's full path.
import os
import shlex
import sys

if shlex.quote(sys.executable) != sys.executable and (
    workflow.non_local_exec or workflow.remote_exec
):
    _folder, sys.executable = os.path.split(sys.executable)
    if os.pathsep in _folder:
        sys.exit(f"Slurm jobs cannot start a Python with {os.pathsep!r} in its path: {_folder}")
    os.environ.update(PATH=os.pathsep.join([_folder, os.getenv("PATH", os.defpath)]))
