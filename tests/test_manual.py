"""The manual agrees with the source. `make docs` checks its links, and `make examples` runs it."""

import ast
import re
from dataclasses import asdict
from functools import cache

import pytest
from helpers import EXAMPLES, ROOT

import distinv
from distinv.app.config.schema import GROUPS, Config
from docs.run_examples import blocks, file_name, missing_lines

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# The first column of each table quotes some words of each warning.
QUOTED = [
    phrase
    for line in (DOCS / "troubleshooting.md").read_text().splitlines()
    for phrase in re.findall(r'"([^"]+)"', line.partition(" | ")[0] * line.startswith("|"))
]


@cache
def modules():
    paths = sorted((ROOT / "distinv").rglob("*.py"))
    return {str(path.relative_to(ROOT)): ast.parse(path.read_text()) for path in paths}


def texts_in(node):
    constants = (each for each in ast.walk(node) if isinstance(each, ast.Constant))
    return [each.value for each in constants if isinstance(each.value, str)]


def is_quoted(texts):
    return any(phrase in text for text in texts for phrase in QUOTED)


def warnings_in(function):
    """The pieces of text of each warning that a function words."""
    assigned = {
        target.id: node.value
        for node in ast.walk(function)
        if isinstance(node, ast.Assign)
        for target in node.targets
        if isinstance(target, ast.Name)
    }
    makers = r"warnings\.warn|warn_of_input|\w+Warning|Concern"
    if function.name.endswith("doubts"):
        makers += r"|\w+\.append"
    for call in ast.walk(function):
        if isinstance(call, ast.Call) and re.fullmatch(makers, ast.unparse(call.func)):
            names = [each.id for each in ast.walk(call) if isinstance(each, ast.Name)]
            parts = [call, *(assigned[name] for name in names if name in assigned)]
            texts = [text for part in parts for text in texts_in(part)]
            if len(" ".join(texts).split()) > 5:  # or else it passes on what another has worded
                yield texts


def test_troubleshooting_has_every_warning():
    found = [
        (f"{name}:{function.lineno}", texts)
        for name, tree in modules().items()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for texts in warnings_in(function)
    ]
    assert len(found) > 80
    missing = [f"{place}: {' ... '.join(texts)}" for place, texts in found if not is_quoted(texts)]
    assert not missing, "\n".join(["Add these to docs/troubleshooting.md:", *missing])


def test_troubleshooting_quotes_only_what_the_source_says():
    source = "\n".join(text for tree in modules().values() for text in texts_in(tree))
    assert not [phrase for phrase in QUOTED if phrase not in source]


def test_the_api_page_has_every_export():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)", (DOCS / "api.md").read_text(), re.M)
    assert sorted(listed) == sorted(distinv.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_key_that_a_page_names_exists(page):
    config = asdict(Config())
    sections = {name: keys for name, keys in config.items() if isinstance(keys, dict) and keys}
    text = re.sub(r"```python.*?```", "", page.read_text(), flags=re.S)
    named = re.findall(rf"[` ]({'|'.join(sections)})\.(\w+)[`=]", text)
    is_file = re.compile(r"nc|csv|las|md|py|yaml|dev|json").fullmatch
    unknown = {f"{a}.{b}" for a, b in named if b not in sections[a] and not is_file(b)}
    assert not unknown - {"model_error.NAME"}  # a metric
    for group, options in re.findall(rf"[` ]({'|'.join(GROUPS)})=(?!pool)([a-z_,]+)[` \n]", text):
        for option in options.split(","):
            assert (ROOT / "conf" / group / f"{option}.yaml").exists()


def test_the_first_tutorial_is_the_example_that_the_benchmark_measures():
    files = {file_name(text): text for _, text in blocks(DOCS / "tutorial-prior.md")}
    for name in ("model.py", "case.yaml"):
        shown = files[name].partition("\n")[2]
        assert (EXAMPLES / "sounding" / name).read_text().endswith(shown)


def test_shown_output_may_differ_in_its_numbers_but_not_in_its_verdict():
    printed = "conclusion verdict\n base   mixed  0.64\n cover  data 0.1"
    assert missing_lines("base mixed 0.7\n\ncover data", printed) == []
    assert missing_lines("base data 0.64", printed) == ["base data 0.64"]
