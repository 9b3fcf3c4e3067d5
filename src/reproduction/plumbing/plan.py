"""From the artifacts and the configuration to all that the Snakefile needs to know."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from scipy.sparse import eye_array

from almprec.harness import auxiliary
from reproduction import artifacts
from reproduction.artifact import Artifact
from reproduction.plumbing import results
from reproduction.plumbing.config import Config, ConfigError
from reproduction.plumbing.fingerprint import fingerprint
from reproduction.plumbing.setup import Experiment, Inputs, Setup
from reproduction.readings import AS_WRITTEN, INFERRED, READINGS, VARIED

_CUSTOM = ("aux", "matrices", "problems")


class Plan:
    """Raises ConfigError for what cannot work.

    A *view* is an artifact under a reading, such as "table2" or "as_written/table2". Experiments
    are named in the same way. A long artifact is recomputed only if it is among the `targets`,
    which Snakemake knows only after it has read the Snakefile.
    """

    def __init__(self, config: Config, targets: Callable[[], set[str]] = set) -> None:
        self.config, self.targets, self.artifacts = config, targets, artifacts.every()
        self.custom = [key for key in _CUSTOM if config[key]]
        if config["aux_options"] and not config["aux"]:
            raise ConfigError("aux_options: needs aux, the back end that they are for")
        if config["aux"]:
            _check_backend(config["aux"], config["aux_options"])
        self.inputs = Inputs(config)
        self._own = {name: dict(self._experiments(a)) for name, a in self.artifacts.items()}
        self.experiments = {name: e for own in self._own.values() for name, e in own.items()}
        self.folder = Path(config["folder"] or self._custom_folder()).expanduser()
        if set("{}<>") & set(str(self.folder)):
            raise ConfigError("folder: Snakemake cannot write to a path with { } < or >")

    @property
    def recomputed(self) -> list[str]:
        long = (a for a in self.artifacts.values() if a.long)
        return [a.name for a in long if {a.name, a.long} & self.targets()]

    def views(self) -> list[str]:
        """What a plain run renders: everything, or only what a custom run changes."""
        chosen = [
            a for a in self.artifacts.values() if not self.custom or set(a.custom) & {*self.custom}
        ]
        return [reading + a.name for a in chosen for reading in self._readings(a)]

    def artifact(self, view: str) -> Artifact:
        return self.artifacts[view.removeprefix(AS_WRITTEN)]

    def outputs(self, view: str) -> list[Path]:
        artifact = self.artifact(view)
        table = [f"paper_tables/{view}{suffix}" for suffix in (".csv", ".md", ".tex")]
        figure = [f"figures/{view}{suffix}" for suffix in (".pdf", ".png", ".md")]
        files = table * bool(artifact.table) + figure * bool(artifact.picture)
        return [self.folder / file for file in files]

    def sources(self, view: str) -> list[Artifact]:
        """The artifacts whose rows a view shows."""
        shown = self.artifact(view)
        return [
            a for a in self.artifacts.values() if a.experiment and (a is shown or shown.uses(a))
        ]

    def behind(self, view: str) -> list[str]:
        """The experiments whose rows a view shows, but for the long ones."""
        reading = AS_WRITTEN if view.startswith(AS_WRITTEN) else INFERRED
        conditions = self.artifact(view).conditions or (reading,)
        own = (name for a in self.sources(view) if not a.long for name in self._own[a.name])
        return [name for name in own if _condition(name) in conditions]

    def experiments_of(self, artifact: str) -> list[str]:
        return list(self._own[artifact])

    def needed(self) -> dict[str, Experiment]:
        names = [name for view in self.views() for name in self.behind(view)]
        names += [name for artifact in self.recomputed for name in self._own[artifact]]
        return {name: self.experiments[name] for name in names}

    def settings(self, name: str) -> str:
        """The settings of an experiment as JSON; any change to them or to its code reruns it."""
        experiment, inputs = self.experiments[name], self.inputs
        code = fingerprint(["plumbing.job", f"{experiment.module}:run"], experiment.backends)
        files = {matrix: inputs.files[matrix] for matrix in experiment.matrices}
        # A user's file counts by its content, since Snakemake reads {x} and <x> in an input's name.
        own = {m: results.sha256(path) for m, path in files.items() if not inputs.is_fetched(m)}
        extra = {"name": name, "module": experiment.module, "files": files, "own": own}
        return json.dumps(experiment.settings | extra | {"code": code})

    def rendering(self, module: str, views: list[str]) -> str:
        """The settings with which `render.MODULE` shows these views, as JSON."""
        names = {a.name for view in views for a in [self.artifact(view), *self.sources(view)]}
        code = fingerprint([f"render.{module}", *(f"artifacts.{name}" for name in names)])
        drawn = sorted(name for name in names & set(self.config) if not self._own[name])
        sections = {name: self.config[name] for name in drawn}
        return json.dumps({"views": views, "sections": sections, "code": code})

    def wanted_matrices(self) -> dict[str, Any]:
        names = (name for e in self.needed().values() for name in e.matrices)
        return {
            name: self.config["collection"][name] for name in filter(self.inputs.is_fetched, names)
        }

    def wanted_sif(self) -> list[str]:
        return sorted({name for e in self.needed().values() for name in e.problems})

    def downloads(self) -> str:
        download = self.config["download"]
        limits = {key: self.config[key] for key in ("mirror", "offline")}
        limits |= {key: download[key] for key in ("timeout", "deadline")}
        return json.dumps(
            {"limits": limits, "matrices": download["matrices"], "sif": download["sif"]}
        )

    def _readings(self, artifact: Artifact) -> list[str]:
        if artifact.conditions:  # it compares them
            return [INFERRED]
        names = [a.name for a in self.sources(artifact.name) if not a.long]
        twice = any("inferred" in self.config.get(name, {}) for name in names)
        return list(READINGS) if twice else [INFERRED]

    def _experiments(self, artifact: Artifact) -> Iterator[tuple[str, Experiment]]:
        if artifact.experiment is None:
            return
        name = artifact.name
        parts: dict[str, Config] = {}
        for reading in self._readings(artifact):
            inferred = self.config.get(name, {}).get("inferred", {}) if reading == INFERRED else {}
            made = artifact.experiment(Setup(self.inputs, artifact, inferred))
            if isinstance(made, dict):
                yield from ((f"{reading}{name}/{key}", each) for key, each in made.items())
                continue
            yield reading + name, made
            if artifact.varied:
                changes = artifact.varied(made.settings, self.config["second"])
                parts |= {f"{READINGS[reading]}, {change}": s for change, s in changes.items()}
        if parts and not isinstance(made, dict):
            yield VARIED + name, made.in_parts(parts)

    def _custom_folder(self) -> str:
        if not self.custom:
            return "."
        config = self.config
        words = [config["aux"], *self.inputs.own_matrices, *config["problems"]]
        name = re.sub(r"[^\w-]+", "_", "-".join(filter(None, words)))[:40]
        choice = [config[key] for key in (*_CUSTOM, "aux_options")]
        if name == config["aux"] and not config["aux_options"]:
            return f"custom/{name}"
        return f"custom/{name}-{hashlib.sha256(json.dumps(choice).encode()).hexdigest()[:6]}"


def _condition(experiment: str) -> str:
    return next(start for start in (AS_WRITTEN, VARIED, INFERRED) if experiment.startswith(start))


def _check_backend(name: str, options: Config) -> None:
    try:
        auxiliary.build(name, 2 * eye_array(3), **options)
    except Exception as error:  # anyone's code
        raise ConfigError(f"aux: {name} cannot be built: {error}") from None
