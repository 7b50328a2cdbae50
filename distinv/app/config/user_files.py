"""Users' own YAML files, offered to Hydra as options of its config groups."""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore

from distinv.app.config.schema import GROUPS, INPUT_FILES
from distinv.app.config.schema.parameters import names_array_file
from distinv.app.config.validation import typed
from distinv.common.errors import InputError
from distinv.files.yaml_settings import read_yaml

_options: dict[tuple[str, str], str] = {}  # (group, source) to the option's name


def is_yaml(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith((".yaml", ".yml"))


def file_and_name(key: str, value: str) -> tuple[str, str]:
    """The file or module that a key names, and the `:name` that may follow it in a target."""
    found = key.endswith("target") and re.fullmatch(r"(.+?)(:[A-Za-z_][\w.]*)?", value)
    return (found[1], found[2] or "") if found else (value, "")


def located(key: str, value: str, folder: Path) -> str:
    """The absolute form of a file name, looked for in `folder` and then in the current one."""
    name, suffix = file_and_name(key, value)
    if suffix and not name.endswith(".py"):
        return value  # an installed module
    path = Path(name).expanduser()
    path = path if path.exists() and not (folder / path).exists() else folder / path
    return f"{path.absolute()}{suffix}"


def register(group: str, path: Path) -> str:
    """Make a file an option of `group`, and return the option's name."""
    content = read_yaml(path)
    try:
        if group in ("case", "sweep"):
            return _store(group, path, _whole_config(content, path, group), "_global_")
        if group == "tool":
            return _store(group, path, {"name": path.stem, **content})
        typed({group: content})
        return _store(group, path, _with_files({group: content}, path.parent)[group])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _store(group: str, path: Path, node: dict[str, Any], package: str | None = None) -> str:
    name = _options.get((group, str(path))) or re.sub(r"\W", "_", f"user_{path.stem}")
    while (group, str(path)) not in _options and name in _options.values():
        name += "_"
    _options[group, str(path)] = name
    ConfigStore.instance().store(name, node, group, package)
    return name


def _whole_config(content: dict[str, Any], path: Path, group: str) -> dict[str, Any]:
    """A file that may set any key, and choose from the groups by naming an option or a file."""
    choices, own_defaults = {}, content.pop("defaults", None) or []
    if not isinstance(own_defaults, list):
        raise InputError(f"defaults must be a list, as in Hydra, and not {own_defaults!r}.")
    if isinstance(content.get("forward"), dict) and "target" in content["forward"]:
        content["forward"].setdefault("name", "user")
    for other in GROUPS[1:-1]:
        value = content.get(other)
        if is_yaml(value):
            choices[other] = register(other, Path(located(other, content.pop(other), path.parent)))
        elif isinstance(value, str):
            choices[other] = content.pop(other)
        elif other == "tool" and isinstance(value, dict) and "coils" in value:
            choices[other] = _store(other, path, {"name": path.stem, **content.pop(other)})
        elif other != "tool" and isinstance(value, dict) and "name" in value:
            choices[other] = value.pop("name")
    for name, entry in (parameters := _mapping(content, "parameters")).items():
        if not isinstance(entry, dict):
            parameters[name] = _shorthand(name, entry)
    if "${" not in str(content):  # else its values are known only once Hydra has composed it
        typed({key: value for key, value in content.items() if key != "hydra"})
    defaults = ["_self_", *({f"override /{other}": name} for other, name in choices.items())]
    defaults += [entry for entry in own_defaults if entry != "_self_"]
    named = {"name": path.stem} if group == "case" else {}
    return {"defaults": defaults, **named, **_with_files(content, path.parent)}


def _shorthand(name: str, entry: Any) -> dict[str, Any]:
    if not isinstance(entry, list):
        return {"value": entry}
    if len(entry) != 2:
        raise InputError(f"parameters.{name} must be [low, high], not {entry}.")
    return {"low": entry[0], "high": entry[1]}


def _mapping(content: dict[str, Any], key: str) -> dict[str, Any]:
    return content[key] if isinstance(content.get(key), dict) else {}


def text_entries(content: dict[str, Any], keys: Sequence[str]) -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key whose value is text, with the mapping that holds it and its name there.

    A list gives each of its texts, by index. Parameters' keys that name a file are always included.
    """
    for key in keys:
        *sections, leaf = key.split(".")
        holder = reduce(_mapping, sections, content)
        if isinstance(value := holder.get(leaf), str):
            yield key, holder, leaf
        elif isinstance(value, list):
            yield from ((key, value, n) for n, item in enumerate(value) if isinstance(item, str))
    for name in (parameters := _mapping(content, "parameters")):
        for leaf, value in (holder := _mapping(parameters, name)).items():
            if names_array_file(key := f"parameters.{name}.{leaf}", str(value)):
                yield key, holder, leaf


def _with_files(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    for key, holder, leaf in text_entries(content, INPUT_FILES):
        holder[leaf] = located(key, holder[leaf], folder)
    return content
