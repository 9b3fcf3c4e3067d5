"""From an artifact's part of the configuration to the settings of its experiment."""

import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from almprec.harness import cutest, read_symmetric
from reproduction import standin
from reproduction.artifact import Artifact
from reproduction.plumbing.config import Config, ConfigError, suggestion

MATRIX_FOLDER = "data/inputs/matrices"
SIF_FOLDER = "data/inputs/sif"


@dataclass(frozen=True)
class Experiment:
    module: str  # of `reproduction`, whose `run(settings)` yields the rows
    settings: Config
    backends: list[str]
    matrices: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # whose SIF files it needs

    def in_parts(self, parts: dict[str, Config]) -> "Experiment":
        """The experiment once with each of these settings. A row's `part` says with which."""
        backends = {*self.backends, *(part["aux"] for part in parts.values() if "aux" in part)}
        return replace(self, settings={"parts": parts}, backends=sorted(backends))


class Inputs:
    """The matrices and problems that the configuration names, each checked once."""

    def __init__(self, config: Config) -> None:
        self.config = config
        try:
            self.cutest = cutest.resolve_backend(config["cutest"])
        except ImportError as error:
            raise ConfigError(f"cutest: {error}") from None
        self.files: dict[str, str] = {}
        self.own_matrices = [self.matrix(entry) for entry in config["matrices"]]

    def is_fetched(self, matrix: str) -> bool:
        return matrix in self.config["collection"]

    def matrix(self, entry: str) -> str:
        """Note the file of a matrix of the collection or of the user's, and return its name."""
        if self.is_fetched(entry):
            self.files[entry] = f"{MATRIX_FOLDER}/{entry}.mtx"
            return entry
        path = Path(entry).expanduser()
        if known := [name for name, file in self.files.items() if file == str(path)]:
            return known[0]
        if not path.is_file():
            hint = suggestion(entry, self.config["collection"])
            raise ConfigError(f"matrix {entry!r} is no file, and not in the collection; {hint}")
        try:
            M = read_symmetric(path)
        except (OSError, ValueError) as error:
            raise ConfigError(str(error)) from None
        if M.shape[0] < 2:
            raise ConfigError(f"{path} holds a single number, and M must be a square matrix")
        name = re.sub(
            r"(\.(mtx|mm|npz|mat|rb|[rp][su]a|csv|tar|gz|bz2))+$", "", path.name, flags=re.I
        )
        if name in self.files or self.is_fetched(name) or not name:
            name = str(path) if str(path) != name else f"./{name}"
        self.files[name] = str(path)
        return name

    def problem(self, entry: str) -> str:
        entry = entry.upper().replace(" ", "")
        if standin.size(entry):
            return entry
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9_-]*(:-?\d+(\.\d+)?)*", entry):
            raise ConfigError(f"problem {entry!r} is not of the form NAME or NAME:SIZE")
        if self.cutest == "s2mpj":  # with CUTEst, any name may turn out to have a SIF file
            _check_problem(entry)
        return entry


@functools.cache
def _check_problem(entry: str) -> None:
    name, *sizes = entry.split(":")
    try:
        cutest.check(name, tuple(map(float, sizes)))
    except ValueError as error:
        raise ConfigError(f"problem {entry}: {error}") from None


@dataclass(frozen=True)
class Setup:
    """The configuration as one artifact sees it, with `inferred` laid over its own settings."""

    inputs: Inputs
    artifact: Artifact
    inferred: Config = field(default_factory=dict)

    @property
    def config(self) -> Config:
        return self.inputs.config

    @property
    def section(self) -> Config:
        own = self.config.get(self.artifact.name, {})
        return {key: value for key, value in own.items() if key not in ("inferred", "tried")}

    def chosen(self, key: str) -> bool:
        """Whether the user has set this key of a custom run, and it concerns this artifact."""
        return bool(self.config[key]) and key in self.artifact.custom

    def linear(self) -> Experiment:
        """An experiment on Hx = y, which the artifact's own `run` carries out."""
        inputs, config = self.inputs, self.config
        settings = config["linear"] | {"seeds": config["seeds"], "aux_options": {}}
        settings |= self.section | self.inferred | self._backend() | self._reading()
        own = settings.pop("own", None)
        settings["cases"] = [
            case | {"matrix": inputs.matrix(case["matrix"])} if "matrix" in case else case
            for case in settings.get("cases", [])
        ]
        if own and self.chosen("matrices"):
            settings["cases"] = [{"matrix": m} | case for m in inputs.own_matrices for case in own]
        matrices = dict.fromkeys(case["matrix"] for case in settings["cases"] if "matrix" in case)
        module = f"artifacts.{self.artifact.name}"
        return Experiment(module, settings, [settings["aux"]], list(matrices))

    def optimization(self, entries: list[Config] | None = None, **extra: object) -> Experiment:
        """Runs of the paper's methods: these entries, or else the artifact's `runs`."""
        section = self.section
        if entries is None and self.chosen("problems"):
            entries = [{"problem": self.config["problems"], "method": section["own"]}]
        shared = section.get("shared", {})
        entries = section["runs"] if entries is None else entries
        runs = [run | self._backend() for entry in entries for run in self._runs(shared | entry)]
        names = {run["problem"] for run in runs}
        # What is committed does not depend on which SIF files a machine has.
        by_sif = self.inputs.cutest == "pycutest" and not self.artifact.long
        settings = {
            "runs": runs,
            "judge": self.config["judge"],
            "optima": {name: f for name, f in self.config["optima"].items() if name in names},
            "cutest": self.config["cutest"] if by_sif else "s2mpj",
        }
        sif = {name.split(":")[0] for name in names if by_sif and not standin.size(name)}
        backends = sorted({run["aux"] for run in runs})
        settings |= self._reading() | extra
        return Experiment("experiments.optimization", settings, backends, [], sorted(sif))

    def _backend(self) -> Config:
        return {key: self.config[key] for key in ("aux", "aux_options") if self.chosen("aux")}

    def _reading(self) -> Config:
        """For the caption: the inferred settings that are in force."""
        overridden = self._backend() | self.section.get("shared", {})
        return {"inferred": {k: v for k, v in self.inferred.items() if k not in overridden}}

    def _runs(self, entry: Config) -> Iterator[Config]:
        """One run for each problem and method of an entry, with all its options."""
        alm = self.config["alm"]
        run = alm | entry
        if missing := [key for key in ("problem", "method") if key not in run]:
            raise ConfigError(f"{self.artifact.name}.runs: a run has no {missing[0]}")
        run = alm | self.config["updates"][run["updates"]] | self.inferred | entry
        for problem, method in itertools.product(run["problem"], run["method"]):
            yield run | {"problem": self.inputs.problem(problem), "method": method}
