"""almprec's times on pairs of problems that differ a little, and how well it keeps a time limit."""

import sys
from functools import partial

import almprec
from benchmarks import applications, command, contest, lists
from benchmarks.contest import OURS, Settings
from benchmarks.families.case import Case
from benchmarks.neighbour_problems import PROBLEMS, Call
from benchmarks.timing import isolated, restart_with_one_thread, timed
from reproduction.plumbing.results import Row


def _call(problem: str, **arguments: object) -> Call:
    return PROBLEMS[problem](**arguments)


def _solve(arguments: Settings, timing: Settings) -> Row:
    case = Case(_call(**arguments))
    return {"n": case.n} | contest.measure(case, OURS, {}, timing)


def _interrupt(arguments: Settings, options: Settings, timing: Settings) -> Row:
    result, seconds, _ = timed(partial(almprec.minimize, **_call(**arguments), **options), **timing)
    return {"outcome": str(result.status), "seconds": seconds}


def run(settings: Settings) -> list[Row]:
    timing, rows = settings["timing"], list[Row]()
    for arguments in settings["warm_up"]:  # for all the forks
        contest.warm_up(Case(_call(**arguments)), [OURS], settings)
    for kind in ("constraints", "derivatives"):
        for name, (shared, *sides) in settings[kind].items():
            for side in sides if name in settings.get("only", [name]) else ():
                row = isolated(partial(_solve, shared | side, timing))
                facts = {"problem": name, "kind": kind, "solver": OURS, "side": side}
                row |= {"time_limit": timing["time_limit"], "solved": applications.solved(row)}
                rows.append(facts | row)
                print(contest.describe(rows[-1]), file=sys.stderr, flush=True)
    for name, (arguments, options) in settings["interrupted"].items():
        if name in settings.get("only", [name]):
            row = isolated(partial(_interrupt, arguments, options, timing | {"repeats": 1}))
            facts = {"problem": name, "kind": "interrupted", "time_limit": timing["time_limit"]}
            rows.append(facts | {"asked": options["time_limit"]} | row)
            print(name, options, row, file=sys.stderr, flush=True)
    return rows


def main(argv: list[str] | None = None) -> None:
    settings = lists.read_settings()["neighbours"]
    names = [*settings["constraints"], *settings["derivatives"], *settings["interrupted"]]
    args = command.parser("neighbours", __doc__, names).parse_args(argv)
    settings = command.overridden(settings, args)
    command.save(args, settings, run(settings))


if __name__ == "__main__":
    restart_with_one_thread()
    main()
