"""Command-line overrides, made independent of the current folder so that a run can resume."""

import os
import re
from collections.abc import Callable
from itertools import accumulate
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

from distinv.app.config.schema import GROUPS, INPUT_FILES
from distinv.app.config.schema.parameters import names_array_file
from distinv.app.config.user_files import is_yaml, located
from distinv.common.errors import InputError
from distinv.files.yaml_settings import MAX_NESTING

# Values that Hydra's grammar would trip over, with their spaces, accents and brackets.
_FREE_TEXT = ("output.dir", "resume", "out", "name", "tracking.uri", "tracking.experiment")
_LIST_ITEM = re.compile(r"""'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|\{[^}]*}|[^][,\s][^][,]*""")


def key_of(argument: str) -> str:
    return argument.partition("=")[0].lstrip("+~")


def value_of(arguments: list[str], key: str) -> str | None:
    given = [argument for argument in arguments if key_of(argument) == key]
    value = OverridesParser.create().parse_override(given[-1]).value() if given else None
    return None if value is None else str(value)


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def merged(earlier: list[str], later: list[str]) -> list[str]:
    """The last word on each key, in the order in which the keys first came."""
    return list({key_of(argument): argument for argument in earlier + later}.values())


def with_files(argument: str, change: Callable[[str, str], str]) -> str:
    """Apply `change(key, name)` to each input file that an override names, and quote them."""
    key, (prefix, _, text) = key_of(argument), argument.partition("=")
    is_file = key in INPUT_FILES or names_array_file(key, text)
    if not (is_file or key in GROUPS) or text in ("", "null"):
        return argument
    if text[0] in "[{" and not os.path.exists(text):
        # Several files, or else the values themselves.
        is_listed = key in INPUT_FILES and text[0] == "["
        return f"{prefix}={_each_file(key, text, change)}" if is_listed else argument
    if text[0] in "'\"":
        parsed = OverridesParser.create().parse_override(f"key={text}")
        values = parsed.sweep_iterator() if parsed.is_sweep_override() else [parsed.value()]
        names = [getattr(value, "text", str(value)) for value in values]
    else:
        names = [text] if Path(text).exists() else text.split(",")
    if key in GROUPS and not any(map(is_yaml, names)):
        return argument
    changed = (change(key, name) if is_file or is_yaml(name) else name for name in names)
    return f"{prefix}={','.join(map(quoted, changed))}"


def _each_file(key: str, text: str, change: Callable[[str, str], str]) -> str:
    """Apply `change` to each file in a list, or in a sweep of lists.

    Nulls, numbers and mappings stay as they are.
    """

    def changed(found: re.Match[str]) -> str:
        item = found[0].strip()
        if item[0] in "'\"":
            item = str(OverridesParser.create().parse_override(f"key={item}").value())
        elif item[0] == "{" or re.fullmatch(r"null|[-+.\deE]+", item):
            return item
        return quoted(change(key, item))

    return _LIST_ITEM.sub(changed, text)


def _spelled_out(key: str, text: str) -> str:
    """A parameter's shorthands, `[low,high]` and a bare value, in a form that Hydra can merge."""
    if re.match(r"[-+.\d]", text):
        return f"{key}.value={text}"
    return f"{key}=" + re.sub(
        r"\[([^][,]+),([^][,]+)]", r"{low:\1,high:\2,value:null,mean:null,std:null}", text
    )


def normalised(arguments: list[str]) -> list[str]:
    result = []
    for argument in arguments:
        argument = re.sub(r"^hydra\.(run|sweep)\.dir=", "output.dir=", argument)
        prefix, equals, text = argument.partition("=")
        if not equals and not argument.startswith("~"):
            raise InputError(f"'{argument}' is not of the form key=value. See distinv --help.")
        brackets = accumulate(1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", text))
        if prefix.count(".") + max(brackets, default=0) > MAX_NESTING:
            raise InputError(
                f"{key_of(argument):.60} is nested over {MAX_NESTING} deep. Flatten it."
            )
        if key_of(argument) in _FREE_TEXT and not re.fullmatch(r"null|'.*'|\".*\"", text):
            argument = f"{prefix}={quoted(text)}"
        elif re.fullmatch(r"\+*parameters\.[^.]+", prefix):
            argument = _spelled_out(prefix, text)
        result.append(with_files(argument, lambda key, name: located(key, name, Path.cwd())))
    return merged([], result)
