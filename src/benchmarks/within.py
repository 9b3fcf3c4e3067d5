"""`python -m benchmarks.within MINUTES ARGUMENT...` runs Python, and ends it if it takes longer."""

import os
import signal
import sys

if __name__ == "__main__":
    # The timer outlasts `exec`, and its signal ends a process even within compiled code.
    signal.setitimer(signal.ITIMER_REAL, 60 * float(sys.argv[1]))
    os.execv(sys.executable, [sys.executable, *sys.argv[2:]])
