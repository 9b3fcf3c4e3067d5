"""From the configuration to the experiments: the settings of each, and the files it needs."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scipy.sparse import eye_array

from almprec import auxiliary, read_matrix
from almprec.problems import cutest
from reproduction import standin
from reproduction.plumbing import results
from reproduction.plumbing.config import Config, ConfigError, suggestion
from reproduction.plumbing.fingerprint import fingerprint

MATRIX_FOLDER = "data/inputs/matrices"
SIF_FOLDER = "data/inputs/sif"

PAPER_TABLES = [f"table{number}" for number in range(1, 8)]
TABLES = [*PAPER_TABLES, "table2_fair", "theory", "proposals"]

# What each of the three keys for a custom run changes.
_AFFECTED = {
    "aux": [*TABLES, "figure1"],
    "matrices": ["table2", "table2_fair", "variants"],
    "problems": ["table5", "table6", "table7"],
}


@dataclass
class Experiment:
    module: str
    settings: Config
    backends: list[str]
    matrices: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # of CUTEst, without sizes


class Plan:
    """Everything that the Snakefile needs to know. Raises ConfigError for what cannot work."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.custom = [key for key in _AFFECTED if config[key]]
        if config["aux_options"] and not config["aux"]:
            raise ConfigError("aux_options: needs aux, the back end that they are for")
        if config["aux"]:
            _check_backend(config["aux"], config["aux_options"])
        try:
            self.cutest = cutest.resolve_backend(config["cutest"])
        except ImportError as error:
            raise ConfigError(f"cutest: {error}") from None
        self.files: dict[str, str] = {}
        self.own_matrices = [self._matrix(entry) for entry in config["matrices"]]
        self.backends = config["variants"]["backends"] or list(auxiliary.names())
        self.experiments = {
            "table1": self._linear("table1", "spectra"),
            "table2": self._linear("table2", "systems"),
            "theory": self._linear("theory", "theory"),
            "figure2": self._linear("figure2", "relaxation"),
            **{name: self._optimization(name) for name in [*PAPER_TABLES[2:], "proposals"]},
            **{f"variants/{name}": self._variant(name) for name in self.backends},
        }
        if len(self.experiments["table4"].settings["runs"]) != 1:
            raise ConfigError("table4.runs: this table follows a single run")
        self.folder = Path(config["folder"] or self._custom_folder()).expanduser()
        if set("{}<>") & set(str(self.folder)):
            raise ConfigError("folder: Snakemake cannot write to a path with { } < or >")

    def artifacts(self) -> list[str]:
        """What a plain run renders: everything, or only what a custom run changes."""
        names = [name for key in self.custom for name in _AFFECTED[key]]
        everything = [*TABLES, "figure1", "figure2", "variants", "claims", "report", "notebook"]
        return list(dict.fromkeys(names)) or everything

    def outputs(self, artifact: str) -> list[Path]:
        table = [f"paper_tables/{artifact}{suffix}" for suffix in (".csv", ".md", ".tex")]
        figure = [f"figures/{artifact}{suffix}" for suffix in (".pdf", ".png")]
        files = {
            "figure1": figure,
            "figure2": figure,
            "variants": table + figure,
            "report": ["paper_tables/report.html"],
            "notebook": ["paper_tables/tour.ipynb"],
        }
        return [self.folder / file for file in files.get(artifact, table)]

    def settings(self, name: str) -> str:
        """The settings of an experiment as JSON; any change to them or to its code reruns it."""
        experiment = self.experiments[name]
        code = fingerprint(
            ["plumbing.job", f"experiments.{experiment.module}"], experiment.backends
        )
        files = {matrix: self.files[matrix] for matrix in experiment.matrices}
        # A user's file counts by its content, since Snakemake reads {x} and <x> in an input's name.
        own = {m: results.sha256(path) for m, path in files.items() if not self.is_fetched(m)}
        extra = {
            "name": name,
            "module": experiment.module,
            "files": files,
            "own": own,
            "code": code,
        }
        return json.dumps(experiment.settings | extra)

    def wanted_matrices(self) -> dict[str, Any]:
        names = (
            name for e in self.needed().values() for name in e.matrices if self.is_fetched(name)
        )
        return {name: self.config["collection"][name] for name in names}

    def wanted_sif(self) -> list[str]:
        return sorted({name for e in self.needed().values() for name in e.problems})

    def is_fetched(self, matrix: str) -> bool:
        return matrix in self.config["collection"]

    def sources(self) -> str:
        download = self.config["download"]
        limits = {key: self.config[key] for key in ("mirror", "offline")}
        limits |= {key: download[key] for key in ("timeout", "deadline")}
        return json.dumps(
            {"limits": limits, "matrices": download["matrices"], "sif": download["sif"]}
        )

    def behind(self, artifact: str) -> list[str]:
        """The experiments whose rows an artifact shows."""
        variants = [f"variants/{name}" for name in self.backends]
        return {
            "figure1": ["table1"],
            "table2_fair": ["table2"],
            "variants": variants,
            "claims": [*PAPER_TABLES, "figure2", "theory", "proposals"],
            "report": list(self.experiments),
            "notebook": [],
        }.get(artifact, [artifact])

    def needed(self) -> dict[str, Experiment]:
        return {name: self.experiments[name] for a in self.artifacts() for name in self.behind(a)}

    def _custom_folder(self) -> str:
        if not self.custom:
            return "."
        config = self.config
        words = [config["aux"], *self.own_matrices, *config["problems"]]
        name = re.sub(r"[^\w-]+", "_", "-".join(filter(None, words)))[:40]
        choice = [config[key] for key in (*_AFFECTED, "aux_options")]
        if name == config["aux"] and not config["aux_options"]:
            return f"custom/{name}"
        return f"custom/{name}-{hashlib.sha256(json.dumps(choice).encode()).hexdigest()[:6]}"

    def _matrix(self, entry: str) -> str:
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
        _check_matrix(path)
        name = re.sub(r"(\.(mtx|mm|npz|tar|gz|bz2))+$", "", path.name, flags=re.I)
        if name in self.files or self.is_fetched(name) or not name:
            name = str(path) if str(path) != name else f"./{name}"
        self.files[name] = str(path)
        return name

    def _linear(self, name: str, module: str) -> Experiment:
        config = self.config
        settings = config["linear"] | config[name] | {"seeds": config["seeds"], "aux_options": {}}
        if config["aux"] and name in _AFFECTED["aux"]:
            settings |= {"aux": config["aux"], "aux_options": config["aux_options"]}
        own = settings.pop("own", None)
        settings["cases"] = [
            case | {"matrix": self._matrix(case["matrix"])} if "matrix" in case else case
            for case in settings["cases"]
        ]
        if own and self.own_matrices:
            settings["cases"] = [{"matrix": m} | case for m in self.own_matrices for case in own]
        matrices = [case["matrix"] for case in settings["cases"] if "matrix" in case]
        return Experiment(module, settings, [settings["aux"]], list(dict.fromkeys(matrices)))

    def _optimization(self, name: str) -> Experiment:
        config, table = self.config, self.config[name]
        entries = table["runs"]
        if config["problems"] and name in _AFFECTED["problems"]:
            entries = [{"problem": config["problems"], "method": table["own"]}]
        runs = [run for entry in entries for run in self._runs(name, table["shared"] | entry)]
        if config["aux"]:
            runs = [r | {"aux": config["aux"], "aux_options": config["aux_options"]} for r in runs]
        backends = sorted({run["aux"] for run in runs})
        settings = self._judged(runs) | {"history": name == "table4"}
        return Experiment("optimization", settings, backends, [], self._sif(runs))

    def _variant(self, backend: str) -> Experiment:
        config, table = self.config, self.config["variants"]
        matrices = self.own_matrices or [self._matrix(entry) for entry in table["matrices"]]
        entry = {"problem": table["problems"], "method": [table["method"]], "aux": backend}
        runs = [] if self.own_matrices else list(self._runs("variants", entry | {"tau": None}))
        settings = config["linear"] | self._judged(runs)
        settings |= {key: table[key] for key in ("m", "rho", "max_iterations", "time_limit")}
        settings |= {"aux": backend, "matrices": matrices, "seed": config["seeds"][0]}
        return Experiment("variants", settings, [backend], matrices, self._sif(runs))

    def _runs(self, table: str, entry: Config) -> Iterator[Config]:
        """One run for each problem and method of an entry, with all its options."""
        run = self.config["alm"] | entry
        if missing := [key for key in ("problem", "method") if key not in run]:
            raise ConfigError(f"{table}.runs: a run has no {missing[0]}")
        run = self.config["alm"] | self.config["updates"][run["updates"]] | entry
        for problem, method in itertools.product(run["problem"], run["method"]):
            yield run | {"problem": self._problem(problem), "method": method}

    def _problem(self, entry: str) -> str:
        entry = entry.upper().replace(" ", "")
        if standin.size(entry):
            return entry
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9_-]*(:-?\d+(\.\d+)?)*", entry):
            raise ConfigError(f"problem {entry!r} is not of the form NAME or NAME:SIZE")
        if self.cutest == "s2mpj":  # with CUTEst, any name may turn out to have a SIF file
            name, *sizes = entry.split(":")
            try:
                _check_problem(name, sizes)
            except ValueError as error:
                raise ConfigError(f"problem {entry}: {error}") from None
        return entry

    def _judged(self, runs: list[Config]) -> Config:
        names = {run["problem"] for run in runs}
        optima = {name: f for name, f in self.config["optima"].items() if name in names}
        backend = self.config["cutest"] if self.cutest == "pycutest" else "s2mpj"
        return {"runs": runs, "judge": self.config["judge"], "optima": optima, "cutest": backend}

    def _sif(self, runs: Iterable[Config]) -> list[str]:
        names = {run["problem"].split(":")[0] for run in runs if not standin.size(run["problem"])}
        return sorted(names) if self.cutest == "pycutest" else []


def _check_backend(name: str, options: Config) -> None:
    try:
        auxiliary.build(name, 2 * eye_array(3), **options)
    except Exception as error:  # anyone's code
        raise ConfigError(f"aux: {name} cannot be built: {error}") from None


def _check_problem(name: str, sizes: list[str]) -> None:
    name = cutest._look_up(name, cutest._s2mpj.catalog(), "S2MPJ")
    if sizes:
        cutest._checked_sizes(name, tuple(map(float, sizes)), cutest._s2mpj.parameters(name))


def _check_matrix(path: Path) -> None:
    try:
        M = read_matrix(path)
    except (OSError, ValueError) as error:
        raise ConfigError(str(error)) from None
    if M.shape[0] != M.shape[1] or M.shape[0] < 2:
        raise ConfigError(f"{path} is {M.shape[0]} × {M.shape[1]}, and M must be a square matrix")
    if abs(M - M.T).max() > 1e-12 * abs(M).max():
        raise ConfigError(f"{path} is not symmetric, and M must be")
