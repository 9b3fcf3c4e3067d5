"""Count the right and the false verdicts on problems whose answer is known by construction."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import almprec
from benchmarks import command, lists
from benchmarks import planted_problems as problems
from benchmarks.lists import Settings
from benchmarks.markdown import markdown_table
from benchmarks.planted_problems import FALSE, FORMS, KINDS, RIGHT, TWISTS, UNSOLVABLE
from benchmarks.timing import isolated, restart_with_one_thread, timed
from reproduction.plumbing.results import Row

_SCALED = "x", "X", "f", "c", "C", "XfC", "xfc"
_MOST_BY_VALUES, _MOST_DENSE = 201, 1000  # variables: beyond these, one run would take too long


class Case(NamedTuple):
    form: str
    problem: dict[str, Any]  # the arguments of `plant`
    scaled: str = ""
    offset: float = 0.0
    from_the_solution: bool = False


def draw(suite: Settings, seed: int) -> Case:
    rng = np.random.default_rng([seed, 7])

    def pick(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    form, n = FORMS[seed % len(FORMS)], pick(*suite["sizes"])
    n = min(n, {"values": _MOST_BY_VALUES, "dense": _MOST_DENSE}.get(form, n))
    solved = suite.get("from_the_solution", False)
    problem = {
        "seed": seed,
        "n": n,
        "kind": pick("qp", *KINDS),
        "twist": pick(*TWISTS, *(() if solved else UNSOLVABLE)),
        "banded": pick(False, True),
        "rank": 0 if form == "sparse" else min(n - 1, pick(0, 3)),
        "short_rows": pick(0, 0, 0, min(n // 3, 300)),
    }
    scaled = pick(*_SCALED) if suite.get("scaled") else ""
    return Case(form, problem, scaled, suite.get("offset", 0.0), solved)


def verdict(case: Case) -> str:
    problem = problems.plant(**case.problem)
    scales = problems.scales(problem, case.scaled)
    call = problems.call(problem, case.form, scales, case.offset)
    if case.from_the_solution:
        call["x0"] = problem.solution * scales.x
    return problems.judge(problem, case.form, scales, almprec.minimize(**call))


def _measure(case: Case, timing: Settings) -> Row:
    return {"outcome": timed(partial(verdict, case), **timing).value}


def run(settings: Settings) -> list[Row]:
    for form in FORMS[:-1]:  # loads the kernels once, for all the forks
        verdict(Case(form, {"seed": 0, "n": 300, "banded": True, "rank": 2 * (form != "sparse")}))
    rows, first = [], settings["first_seed"]
    for name, suite in settings["suites"].items():
        seeds = range(first, first := first + suite["count"])
        for seed in seeds if name in settings.get("only", [name]) else ():
            case = draw(suite, seed)
            row = {"suite": name, "seed": seed, "form": case.form, "n": case.problem["n"]}
            rows.append(row | isolated(partial(_measure, case, settings["timing"])))
    return rows


def main(argv: list[str] | None = None) -> None:
    settings = lists.read_settings()["planted"]
    parser = command.parser("planted", __doc__, settings["suites"])
    parser.add_argument("--first-seed", type=int, help="draw other problems")
    args = parser.parse_args(argv)
    settings = command.overridden(settings, args)
    rows = run(settings)
    command.save(args, settings, rows)
    print(section(rows, settings))


def section(rows: list[Row], settings: Settings) -> str:
    lines = []
    for name in [*dict.fromkeys(row["suite"] for row in rows), "all"]:
        own = [row for row in rows if name in (row["suite"], "all")]
        sizes, tally = [row["n"] for row in own], Counter(row["outcome"] for row in own)
        right, false = tally.pop(RIGHT, 0), tally.pop(FALSE, 0)
        rest = ", ".join(f"{count} {outcome}" for outcome, count in tally.most_common())
        share = f"{right / len(own):.1%}"
        lines.append([name, f"{min(sizes)} to {max(sizes)}", len(own), share, false, rest])
    return f"""## Verdicts

Random convex problems are built around a solution, or to be infeasible or unbounded, and given
with each form of the Hessian, with a gradient alone, or as values. Scales reach
10^±{problems.DECADES}. A *right* success has f and the constraints to {problems.ACCURACY:g}, and
multipliers to {problems.KKT_ACCURACY:g}, before scaling. A *false* verdict is a success that misses
the first, or a wrong claim that there is no solution. A run has
{settings["timing"]["time_limit"]:g} s.

{markdown_table(["problems", "n", "runs", "right", "false", "others"], lines)}"""


if __name__ == "__main__":
    restart_with_one_thread()
    main()
