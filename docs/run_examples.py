"""Run the examples in some pages of the manual, as a reader would type them.

Each page gets an empty folder and this interpreter's environment. Its blocks run in order:

- A block whose first line is a comment with a file's name, such as `# model.py`, is saved there.
- Any other `python` or `sh` block is run, and must succeed.
- A `text` block shows output. The words of each of its lines must be in one line of what the
  block before it printed. Numbers are not compared, since they differ a little between machines.

A block under the line `<!-- not run -->` is skipped.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from markdown_it import MarkdownIt

_RUNNERS = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-c"]}
_PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def blocks(page: Path) -> Iterator[tuple[str, str]]:
    """The language and the text of each block."""
    before = ""
    for token in MarkdownIt().parse(page.read_text()):
        if token.type == "fence" and before != "<!-- not run -->":
            yield token.info, token.content
        before = token.content.strip()


def file_name(block: str) -> str | None:
    found = re.match(r"# ([\w-]+\.\w+)\n", block)
    return found[1] if found else None


def missing_lines(shown: str, printed: str) -> list[str]:
    def words(line: str) -> set[str]:
        return set(re.findall(r"[a-zA-Z_]{2,}", line))

    lines = list(map(words, printed.splitlines()))
    return [line for line in shown.splitlines() if not any(words(line) <= own for own in lines)]


def failure_in(page: Path) -> str | None:
    started, printed = time.monotonic(), ""
    with tempfile.TemporaryDirectory() as folder:
        for language, block in blocks(page):
            if name := file_name(block):
                Path(folder, name).write_text(block)
            elif language in _RUNNERS:
                done = subprocess.run(
                    [*_RUNNERS[language], block],
                    cwd=folder,
                    env=os.environ | {"PATH": _PATH},
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    text=True,
                )
                printed = done.stdout
                if done.returncode:
                    return f"{page}: this failed:\n{block}\n{printed}"
            elif language == "text" and (missing := missing_lines(block, printed)):
                return "\n".join([f"{page} shows:", *missing, "but the output is:", printed])
    print(f"{page}: its examples ran in {time.monotonic() - started:.0f} s", flush=True)
    return None


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as threads:
        failures = list(filter(None, threads.map(failure_in, map(Path, sys.argv[1:]))))
    sys.exit("\n".join(failures) or None)
