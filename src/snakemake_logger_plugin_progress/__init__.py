"""`snakemake --logger progress`: a line of progress in place of each job's description.

Snakemake finds a logger by this package's name. Warnings, errors and every message that is not
known to be routine pass unchanged, and .snakemake/log/ still gets everything.
"""

import logging
import re
import shutil
import sys
from pathlib import Path

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_ROUTINE = (
    "Using workflow specific profile", "Using profile", "host:", "Building DAG", "Using shell",
    "Select jobs", "Execute ", "Updating checkpoint", "Updating job", "Complete log", "Assuming",
    "Conda environments: ignored", "DAG of jobs will be updated", "Rules claiming more threads",
    "Elapsed time",
)  # fmt: skip
_FAILURES = (LogEvent.ERROR, LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR)
_SETTINGS = re.compile(r"(?<=--settings - <<< ).*")  # of a job that failed; they can fill pages
_STEPS = 10  # lines of progress, where the output is no terminal


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self.running: dict[int, str] = {}
        self.done = self.total = self.step = 0
        self.failed = False

    def emit(self, record: logging.LogRecord) -> None:
        event, fields = getattr(record, "event", None), vars(record)
        self.failed |= event in _FAILURES
        if self.common_settings.dryrun or event in _FAILURES or record.levelno > logging.INFO:
            self._say(record)
        elif event == LogEvent.JOB_INFO:
            self.running[fields["jobid"]] = _name(fields)
            self._show()
        elif event == LogEvent.JOB_FINISHED:
            self.running.pop(fields["job_id"], None)
        elif event == LogEvent.PROGRESS:
            self.done, self.total = fields["done"], fields["total"]
            self._show()
        elif event == LogEvent.SHELLCMD or (
            event is None and (self.failed or not str(record.msg or "").startswith(_ROUTINE))
        ):
            self._say(record)

    def _say(self, record: logging.LogRecord) -> None:
        if text := _SETTINGS.sub("…", self.format(record)).rstrip():
            print("\r\033[K" * sys.stderr.isatty() + text, file=sys.stderr, flush=True)

    def _show(self) -> None:
        count = f"{self.done} of {self.total} jobs done" if self.total else "Starting"
        line = f"{count}; running {', '.join(self.running.values())}" if self.running else count
        if sys.stderr.isatty():
            width = shutil.get_terminal_size().columns - 1
            print(f"\r\033[K{line[:width]}", end="", file=sys.stderr, flush=True)
        elif self.total and (step := _STEPS * self.done // self.total) > self.step:
            self.step = step
            print(line, file=sys.stderr, flush=True)


def _name(job: dict[str, object]) -> str:
    outputs = job.get("output")
    return Path(outputs[0]).stem if isinstance(outputs, list) and outputs else str(job["rule_name"])
