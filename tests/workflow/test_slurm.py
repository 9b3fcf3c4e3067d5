"""The workflow on a real one-node Slurm, which the test starts on loopback and stops.

Opt in with ALMPREC_SLURM=1. It needs munge, slurmctld, slurmd and the client commands, and leaves
the system's configuration and daemons alone.
"""

import contextlib
import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    os.getenv("ALMPREC_SLURM") != "1", reason="set ALMPREC_SLURM=1 to start a one-node Slurm"
)

CONFIGURATION = """\
ClusterName=almprec
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes={host} Default=YES State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end, "the cluster does not answer"
        time.sleep(0.2)


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout


@pytest.fixture
def cluster(monkeypatch):
    host = socket.gethostname().split(".")[0]
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        pytest.skip("Slurm listens on the host name's address, which is not loopback here")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
    with contextlib.ExitStack() as stack:

        def start(*command):
            assert shutil.which(command[0]), f"{command[0]} is not installed"
            daemon = subprocess.Popen(command)
            stack.callback(daemon.wait)
            stack.callback(daemon.terminate)

        # A short path, for the sockets in it.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        for name in ("state", "spool"):
            (folder / name).mkdir()
        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(os.urandom(128))
        facts = {"host": host, "user": getpass.getuser(), "ports": (free_port(), free_port())}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, **facts))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        # The executor clears SLURM_CONF inside a job, before it calls srun.
        (folder / "bin").mkdir()
        (folder / "bin/srun").write_text(
            f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun")} "$@"\n'
        )
        (folder / "bin/srun").chmod(0o755)
        monkeypatch.setenv("PATH", f"{folder}/bin:{os.environ['PATH']}")

        files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T").strip() == "idle")
        yield
        ask("scancel", "--partition=main")
        wait_until(lambda: not ask("squeue", "--noheader"))


def test_the_cluster_gives_the_local_results(cluster, clone, finished, tmp_path, monkeypatch):
    (spaced := tmp_path / "my python").symlink_to(sys.prefix)  # The executor does not quote it.
    monkeypatch.setattr(sys, "executable", str(spaced / "bin" / Path(sys.executable).name))
    checkout = clone()
    checkout.run(
        "--profile=workflow/profiles/slurm",
        "--slurm-no-account",
        "--slurm-status-command=squeue",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
    )
    log = min(checkout.folder.glob(".snakemake/log/*.log")).read_text()
    assert log.rindex("Updating checkpoint") < log.index("rule linear_algebra")
    assert checkout.rows() == finished.rows()
    for file in ("paper_tables/table2.csv", "paper_tables/claims.md", "figures/figure1.png"):
        assert (checkout / file).read_bytes() == (finished / file).read_bytes()
    states = ask("squeue", "--noheader", "--states=all", "--format=%T").split()
    jobs = len(list(checkout.folder.glob("data/results/logs/**/*.log")))
    assert set(states) == {"COMPLETED"}
    assert len(states) <= jobs - 10  # the small ones were grouped
