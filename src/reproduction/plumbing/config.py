"""Read the workflow's configuration: accept what is plainly meant, and name every other mistake."""

import contextlib
import difflib
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from almprec import auxiliary

Config = dict[str, Any]

_ENVIRONMENT = {"mirror": "ALMPREC_MIRROR", "offline": "ALMPREC_OFFLINE"}
_FLAGS = dict.fromkeys(("1", "true", "yes", "on"), True)
_FLAGS |= dict.fromkeys(("0", "false", "no", "off"), False)


class ConfigError(ValueError):
    """A mistake in the configuration, found before any job starts."""


def load(folder: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """`folder`/config.yaml with the overrides and the environment laid over it, checked."""
    schema = read_yaml(folder / "config.schema.yaml")
    environment = {key: os.getenv(name) for key, name in _ENVIRONMENT.items() if os.getenv(name)}
    config: Config = {}
    for layer in (read_yaml(folder / "config.yaml"), overrides or {}, environment):
        config = _merged(config, _as_meant(layer, schema))
    faults = list(_faults(config, schema, ""))
    faults = faults or [_explained(e) for e in Draft202012Validator(schema).iter_errors(config)]
    if faults:
        raise ConfigError("; ".join(faults))
    return config


class _StrictLoader(yaml.SafeLoader):
    """YAML keeps the last of two equal keys in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats the key {key.value}")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> Config:
    """A mapping from a YAML file in UTF-8 or UTF-16."""
    try:
        content = yaml.load(path.read_bytes(), _StrictLoader) or {}
    except yaml.reader.ReaderError as error:
        raise ConfigError(f"{path}: byte {error.position} is not text; save it as UTF-8") from None
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise ConfigError(f"{path} must hold keys and values")
    return content


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    near = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {near[0]}?" if near else f"choose from {', '.join(known)}"


def _merged(base: Any, layer: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(layer, dict)):
        return layer
    return base | {key: _merged(base.get(key), value) for key, value in layer.items()}


def _spelled(word: str, known: Iterable[str]) -> str:
    """The known word that differs from this one only in letter case, spaces or dashes."""
    known = list(known)
    plain = {re.sub(r"[\s_-]", "", k).lower(): k for k in known}
    return word if word in known else plain.get(re.sub(r"[\s_-]", "", word).lower(), word)


def _choices(schema: Config) -> list[str]:
    return list(auxiliary.names()) if schema.get("format") == "backend" else schema.get("enum", [])


def _schema_of(key: str, schema: Config) -> Config:
    return schema.get("properties", {}).get(key, schema.get("additionalProperties")) or {}


def _as_meant(value: Any, schema: Config) -> Any:
    """Convert a value to the type that the schema asks for, where there is one way to."""
    types = schema.get("type", [])
    types = [types] if isinstance(types, str) else types
    if isinstance(value, Mapping) and "array" not in types:
        keys = {key: _spelled(str(key), schema.get("properties", ())) for key in value}
        if len(set(keys.values())) < len(keys):
            raise ConfigError(f"a key is given twice among {', '.join(map(str, value))}")
        return {new: _as_meant(value[old], _schema_of(new, schema)) for old, new in keys.items()}
    if value is None and ("object" in types or "array" in types):
        return {} if "object" in types else []
    if "array" in types:
        if schema.get("format") == "comma-separated" and isinstance(value, str):
            value = value.replace(",", " ").split()
        items = value if isinstance(value, list) else [value]
        return [_as_meant(item, schema["items"]) for item in items]
    if "boolean" in types:
        return _FLAGS.get(str(value).strip().lower(), value)
    if "string" in types:
        if "null" in types and str(value).strip().lower() in ("", "none", "null"):
            return None
        value = str(value) if type(value) is int else value
        return _spelled(value.strip(), _choices(schema)) if isinstance(value, str) else value
    if isinstance(value, str):  # YAML reads 1e-3 as text, and --config reads all nested values so
        with contextlib.suppress(ValueError):
            number = float(value.lower().replace("d", "e").replace("−", "-"))
            value = int(value) if value.strip().isdigit() else number
    if not types and isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), value)
    whole = isinstance(value, float) and value.is_integer()
    return int(value) if whole and "integer" in types else value


def _faults(value: Any, schema: Config, where: str) -> Iterator[str]:
    """The mistakes for which more can be said than the schema's validator would."""
    if isinstance(value, dict):
        for key, item in value.items():
            place = f"{where}.{key}" if where else key
            if schema.get("additionalProperties") is False and key not in schema["properties"]:
                yield f"{place}: no such key; {suggestion(key, schema['properties'])}"
            else:
                yield from _faults(item, _schema_of(key, schema), place)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _faults(item, schema.get("items", {}), f"{where}[{index}]")
    elif isinstance(value, float) and not math.isfinite(value):
        yield f"{where}: {value} is not a finite number"
    elif isinstance(value, str):
        if (choices := _choices(schema)) and value not in choices:
            kind = "back end" if "format" in schema else "choice"
            yield f"{where}: no such {kind} as {value!r}; {suggestion(value, choices)}"
        if schema.get("format") == "source" and (
            "{name}" not in value or set("{}") & set(re.sub(r"\{(name|set)\}", "", value))
        ):
            yield f"{where}: an address holds {{name}}, perhaps {{set}}, and no other braces"


def _explained(error: ValidationError) -> str:
    message = error.message
    if error.validator == "oneOf":
        message = "give either matrix, or n and nonzeros"
    return f"{error.json_path.removeprefix('$.')}: {message}"
