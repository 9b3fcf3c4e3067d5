"""Draw the lists of CUTEst problems with bounds at most, and find their best objectives."""

from functools import partial
from typing import Any

from benchmarks import held_out, lists
from benchmarks.timing import isolated, restart_with_one_thread, timed
from reproduction.plumbing.results import Row


def _label(name: str, facts: dict[str, str], least: int, most: int) -> str | None:
    """The problem at its default size if that is in range, and else at the largest one that is."""
    if least <= int(facts["dim"]) <= most:
        return name
    sizes = zip(facts["argins"].split(), facts["dims"].split(), strict=False)
    fitting = [size for size, n in sizes if size.isdigit() and least <= int(n) <= most]
    return f"{name}:{fitting[-1]}" if fitting else None


def _load(entry: lists.Entry, seconds: float) -> Row:
    return {"backend": timed(entry.load, seconds, 1, 0).value.backend}


def draw(count: int, n: list[int], seed: int, seconds: float) -> list[lists.Entry]:
    """The first problems in a seeded order that have such an n, and trace within `seconds`."""
    chosen = []
    for name, facts in held_out.shuffled(seed):
        if int(facts["mcon"]) == 0 and (label := _label(name, facts, *n)):
            entry = lists.Entry(label)
            if isolated(partial(_load, entry, seconds)).get("backend") == "s2mpj":
                chosen.append(entry)
        if len(chosen) == count:
            break
    return sorted(chosen)


def main() -> None:
    config = lists.read_settings()
    own: dict[str, Any] = config["unconstrained"]
    for name, rule in own["draw"].items():
        held_out.save(name, draw(**rule), own["best_f"], config)


if __name__ == "__main__":
    restart_with_one_thread()
    main()
