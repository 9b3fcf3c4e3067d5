"""A family that is not convex, on other seeds: how far almprec's f lies from a peer's."""

from benchmarks import applications, command, lists
from benchmarks.contest import Settings
from benchmarks.timing import restart_with_one_thread
from reproduction.plumbing.results import Row


def run(settings: Settings) -> list[Row]:
    return [
        {"seed": seed} | row
        for seed in settings["seeds"]
        for row in applications.run(settings | {"seed": seed})
    ]


def main(argv: list[str] | None = None) -> None:
    config = lists.read_settings()
    args = command.parser("seeds", __doc__, ()).parse_args(argv)
    settings = command.overridden(config["applications"] | config["seeds"], args)
    command.save(args, settings, run(settings))


if __name__ == "__main__":
    restart_with_one_thread()
    main()
