"""Reading the YAML files that users write, with errors that point to the line and the remedy."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from distinv.common.errors import InputError
from distinv.files.text import read_text

_MAX_YAML_VALUES = 1_000_000
MAX_NESTING = 25  # of settings, which OmegaConf walks with a dozen calls for each level


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. Keys are text; values follow YAML 1.2, so `NO` stays text."""
    text = read_text(path).translate(_TYPOGRAPHY)
    try:
        documents = [item for item in yaml.load_all(text, _Loader) if item is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain_yaml_error(path, text, error)) from None
    except RecursionError:
        raise InputError(
            f"{path} nests too deeply, or an alias refers to itself. Write the values out."
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}.") from None
    if len(documents) > 1:
        raise InputError(f"{path} holds several YAML documents. Remove the '---' between them.")
    if not documents or not isinstance(documents[0], dict):
        found = f"{documents[0]!r:.60}" if documents else "no settings"
        raise InputError(
            f"{path} should hold 'name: value' lines, with a space after each colon, "
            f"but holds {found}."
        )
    return documents[0]


# What word processors and web pages put in place of spaces, minus signs and quotes.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2011\u2212", "-")
    | dict.fromkeys("\u200b\u2060", "")
)
_TYPOGRAPHIC_START = re.compile("[\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u2013\u2014]")
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """A safe loader with YAML 1.2's plain values, unique text keys and bounded aliases."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_document(self, node: yaml.Node) -> Any:
        # Checked before construction, because merge keys copy what their aliases point to.
        if _check_and_count(node, {}) > _MAX_YAML_VALUES:
            raise _fault(
                node, f"aliases expand to over {_MAX_YAML_VALUES:,} values; write the values out"
            )
        level = {node}
        for _ in range(MAX_NESTING + 1):
            level = {child for parent in level for child in _children(parent)}
        if level:
            raise _fault(level.pop(), f"this is nested over {MAX_NESTING} deep; flatten it")
        return super().construct_document(node)


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"(?i:true|false)",
    "int": r"[-+]?[0-9]+(_[0-9]{3})*",
    "float": r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(rf"(?:{_pattern})\Z"), None)
# PyYAML's own constructor reads 010 as eight.
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _check_and_count(node: yaml.Node, counted: dict[int, int]) -> int:
    """The number of values under a node once its aliases are expanded."""
    if id(node) not in counted:
        if isinstance(node, yaml.MappingNode):
            _make_keys_unique_text(node)
        elif isinstance(node, yaml.ScalarNode) and _starts_typographically(node):
            raise _fault(node, f'{node.value[0]} is a typographic mark; type a plain " or -')
        counted[id(node)] = 1 + sum(_check_and_count(child, counted) for child in _children(node))
    return counted[id(node)]


def _starts_typographically(node: yaml.ScalarNode) -> bool:
    return node.style is None and _TYPOGRAPHIC_START.match(node.value) is not None


def _make_keys_unique_text(mapping: yaml.MappingNode) -> None:
    first_lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _fault(key, "a key must be a plain name")
        if key.value in first_lines:
            raise _fault(
                key, f"'{key.value}' is already set on line {first_lines[key.value]}; keep one"
            )
        first_lines[key.value] = key.start_mark.line + 1
        if key.tag != _TAG + "merge":
            key.tag = _TAG + "str"


def _fault(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _explain_yaml_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    lines = text.rstrip("\n").split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    where = f"{path}, line {index + 1} ({lines[index].strip()!r:.80})"
    if type(error) is yaml.MarkedYAMLError:
        return f"{where}: {error.problem}."
    if "\t" in lines[index]:
        return f"{where}: YAML does not allow tabs here. Replace them with spaces."
    context = ""
    if error.context and error.context_mark:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    advice = "Check the indentation, brackets and quotes, and put a space after each colon."
    if "\\" in lines[index]:
        advice = "Put text with backslashes in single quotes."
    return f"{where}: {error.problem}{context}. {advice}"
