"""The clock of the timings."""

import resource


def cpu_seconds() -> float:
    # While a limit on CPU time is set, Linux moves `time.process_time` only at each tick.
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime
