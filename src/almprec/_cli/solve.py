"""Solve (M + rho V V') x = y, with M and V from files."""

import argparse
import time
from typing import Any

import numpy as np

from almprec import _linear
from almprec._cli import _options, _output
from almprec._types import Matrix
from almprec.krylov import KrylovStatus
from almprec.krylov.stopping import RTOL
from almprec.problems.files import read_constraints, read_symmetric, read_vector
from almprec.problems.files._limits import MAX_ENTRIES

EXAMPLE = "almprec solve M.mtx --random-constraints 5 --rho 1e4 --output x.mtx"

_ADVICE = {
    KrylovStatus.LIMIT: "raise --maxiter, or try a stronger --aux",
    KrylovStatus.STALLED: "rounding errors keep the residual up; loosen --rtol or lower --rho",
    KrylovStatus.BREAKDOWN: "the matrix may be singular",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, either = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("matrix", metavar="M", help="symmetric n × n: .mtx, .rsa, .rb, .mat, .npz, .npy, .csv")
    either("--constraints", metavar="V", help="n × m, a column for each constraint (default: none)")
    either(
        "--random-constraints",
        type=_options.count,
        default=0,
        metavar="m",
        help="draw V's m columns from N(0, 1) instead",
    )
    add("--rhs", metavar="y", help="one column or row, in any of those (default: from N(0, 1))")
    add("--seed", type=_options.count, default=0, help="for what is drawn (default: %(default)s)")
    add("--rho", type=float, default=1.0, help="the penalty parameter (default: %(default)g)")
    add("--rtol", type=float, help=f"the relative residual to reach (default: {RTOL:g})")
    add("--maxiter", type=_options.count, help="the most iterations")
    _options.add_shared(parser)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    _output.check_output(args.output, [args.matrix, args.constraints, args.rhs])
    options = _options.given(args, "rtol", "maxiter")
    M = read_symmetric(args.matrix)
    n = M.shape[0]
    for_V, for_y = np.random.default_rng(args.seed).spawn(2)
    V = _constraints(args, n, for_V)
    y = for_y.standard_normal(n) if args.rhs is None else read_vector(args.rhs, n)

    start = time.perf_counter()
    result = _linear.solve(M, V, y, args.rho, **options)
    seconds = time.perf_counter() - start
    _output.write_vector(args.output, result.x)

    report = {"n": n, "m": V.shape[1], "rho": args.rho, "seconds": seconds, "output": args.output}
    for field in ("converged", "status", "iterations", "residual", "aux", "fallbacks"):
        report[field] = getattr(result, field)
    advice = _ADVICE.get(result.status)
    lines = {
        "system": f"n = {n}, m = {V.shape[1]}, rho = {args.rho:g}",
        "right-hand side": args.rhs or f"random, seed {args.seed}",
        "status": f"{result.status}: {advice}" if advice else result.status,
        "iterations": result.iterations,
        "residual": f"{result.residual:.2e}",
        "back end": result.aux,
        "fall-backs": ", ".join(result.fallbacks),
        "seconds": f"{seconds:.3g}",
        "x written to": args.output,
    }
    return report, _output.aligned(lines)


def _constraints(args: argparse.Namespace, n: int, rng: np.random.Generator) -> Matrix:
    if args.constraints is None:
        if n * args.random_constraints > MAX_ENTRIES:
            raise ValueError(f"--random-constraints asks for more than {MAX_ENTRIES:,} entries")
        return rng.standard_normal((n, args.random_constraints))
    V = read_constraints(args.constraints, n)
    return V.toarray() if 2 * V.nnz > n * V.shape[1] else V
