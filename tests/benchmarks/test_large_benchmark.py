"""The large benchmarks judge answers for themselves, and own up to losses."""

import numpy as np

import almprec
from benchmarks.large_problems import membrane, stationarity
from benchmarks.page import large as large_report


def test_only_the_solution_of_a_membrane_is_stationary():
    call = membrane(20, 2)
    assert stationarity(call, almprec.minimize(**call).x) < 1e-6
    other = almprec.minimize(
        **call | {"fun": lambda u: u @ u, "jac": lambda u: 2 * u, "hess": None}
    )
    assert other.constr_violation < 1e-7
    assert stationarity(call, other.x) > 1e-2


def test_a_wrong_answer_has_no_time_and_a_faster_peer_shows():
    def row(case, solver, seconds, f=0.0, violation=0.0):
        return locals() | {"kkt": 1.0, "inner": 7, "megabytes": 9}

    rows = [
        *(row("a", "almprec", 2.0), row("a", "ipopt", 1.0)),
        *(row("b", "almprec", 1.0, f=1e-3), row("b", "ipopt", 5.0)),
        *(row("c", "almprec", 1.0), row("c", "ipopt", 0.1, f=-1.0, violation=1e-3)),
        *(row("d", "almprec", 1.0), row("d", "ipopt", 3.0)),
    ]
    table = large_report.frame({"rows": rows})
    np.testing.assert_array_equal(table.seconds, [2, 1, np.nan, 5, np.nan, np.nan, 1, 3])
    text = large_report.membranes(table, {})
    assert "| a | 2 | 7 | 9 | 0.50× |" in text and "| b | unsolved | 7 | 9 |  |" in text
