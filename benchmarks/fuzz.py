"""Damage the project's sample files at random, and look for a traceback or a hang.

python -m benchmarks.fuzz PARSER --seconds 600. An input is a function of its parser and its seed.
"""

import argparse
import io
import itertools
import random
import re
import signal
import tempfile
import time
import traceback
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from unittest.mock import patch

from distinv.app.applications.well import overview
from distinv.borehole.measured import LogRequest, read_log
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common.errors import DistinvError
from distinv.files import read_tables
from distinv.files.yaml_settings import read_yaml

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
SAMPLES = {
    "delimited": [
        "inputs/*/*.csv",
        "inputs/*/*.txt",
        "inputs/*/*.dev",
        "formats/*.csv",
        "misreads/*/*.csv",
        "misreads/*/*.dev",
    ],
    "las": ["inputs/*/*.las", "formats/*.las", "misreads/*/*.las"],
    "witsml": ["formats/*.xml", "misreads/*/*.xml"],
    "json": ["misreads/*/*.json"],
    "excel": ["formats/*.xlsx"],
}
_HANG_SECONDS = 5  # of processor time, where an input takes about a hundredth of one
_TOKENS = [
    *(b"", b" ", b"  ", b"\t", b"\n", b"\r", b",", b";", b"|", b":", b".", b"-", b'"', b"#", b"("),
    *(
        b")",
        b"[",
        b"<",
        b">",
        b"&",
        b"~",
        b"~A",
        b"~C\n",
        b"~V\n",
        b"\x00",
        b"\xff",
        b"\xef\xbb\xbf",
    ),
    *(b"0", b"1", b"9", b"180", b"-1", b"1e308", b"-1e308", b"1e-320", b"1e999", b"1,5", b"1.234"),
    *(b"nan", b"inf", b"-999.25", b"MD", b"TVD", b"TVDSS", b"INC", b"AZI", b"ft", b"m RKB", b"rad"),
    *(b"YES", b"COMMA", b"TAB", b"sep=;\n", b"Units: feet\n", b"a note\n", "\u0663\u00b2".encode()),
]


@cache
def _samples(parser: str) -> list[bytes]:
    return [path.read_bytes() for glob in SAMPLES[parser] for path in sorted(DATA.glob(glob))]


@cache
def _tool() -> Tool:
    return parse_tool(read_yaml(ROOT / "conf" / "tool" / "propagation.yaml"))


def damaged(parser: str, seed: int) -> bytes:
    rng = random.Random(seed)
    content = rng.choice(_samples(parser))
    if parser != "excel" or rng.random() < 0.05:
        return _mutated(content, rng, spares_tags=parser == "witsml" and rng.random() < 0.8)
    # Checksums would stop nearly every change to the archive before it reached a sheet.
    with (
        zipfile.ZipFile(io.BytesIO(content)) as book,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        victim = rng.choice([n for n in book.namelist() if re.search("sheet[23]|Strings", n)])
        for name in book.namelist():
            part = book.read(name)
            new.writestr(name, _mutated(part, rng, rng.random() < 0.8) if name == victim else part)
    return out.getvalue()


def _mutated(content: bytes, rng: random.Random, spares_tags: bool) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        unit = rng.choice([rb"[\w.+-]+", rb"[^\n]*\n", rb"(?s).", rb"\W+"])
        if spares_tags:
            unit = rng.choice([rb"(?<=[>,])[^<>,\n]+", rb"<(\w+)[^<>]*>[^<]*(<v>[^<]*</v>)?</\1>"])
        # Half of the changes go to the start, where the header is.
        end = len(content) if rng.random() < 0.5 else 700
        spans = [found.span() for found in re.finditer(unit, content[:end])] or [(0, 0)]
        (start, stop), other = rng.choice(spans), slice(*rng.choice(spans))
        before, piece, after = content[:start], content[start:stop], content[stop:]
        token = rng.choice(_TOKENS)
        content = rng.choice(
            [
                before + after,
                before + token + after,
                before + piece + token + after,
                before + content[other] + after,
                before + (piece + token)[:200] * rng.choice([2, 3, 300]) + after,
                content.replace(piece or b" ", token),
                *([] if spares_tags else [before, before + rng.randbytes(2) + after]),
            ]
        )[:100_000]
    return content


def _use(path: Path, seed: int) -> None:
    """As a log, as a survey, and as `distinv inspect` describes it."""
    clean, growing = DATA / "inputs" / "clean", seed % 5 == 0
    request = LogRequest(path, survey=clean / "survey.csv" if seed % 3 else None, growing=growing)
    tables = read_tables(path, growing=growing)
    for table in tables:
        list(overview.describe_table(table, request, {}))
    with suppress(DistinvError):
        read_log(request, _tool())
    with suppress(DistinvError):
        overview.describe_logged_path(tables, LogRequest(path), {})
    if any(table.find("md", "measured depth") for table in tables):
        read_log(LogRequest(clean / "log.las", survey=path, growing=growing), _tool())


class _Hang(BaseException):
    """Not an Exception, so that no reader takes it for a damaged file."""


def trials(parser: str, seeds: Iterable[int], folder: Path) -> Iterator[str | None]:
    """For each seed, what went wrong other than a refusal in words."""

    def hang(*_: object) -> None:
        raise _Hang

    handler, path = signal.signal(signal.SIGVTALRM, hang), folder / "input"
    try:
        for seed in seeds:
            path.write_bytes(damaged(parser, seed))
            failure = None
            # Small blocks send a small file down the path of a large one.
            size = 1024 if seed % 4 == 0 else 2**20
            try:
                signal.setitimer(signal.ITIMER_VIRTUAL, _HANG_SECONDS)
                with (
                    patch("distinv.files.text._CHUNK_BYTES", size),
                    patch("distinv.files.readers.bulk._LARGE_CHARACTERS", size),
                    warnings.catch_warnings(action="ignore"),
                    suppress(DistinvError),
                ):
                    _use(path, seed)
            except (Exception, _Hang):
                failure = f"{parser}, seed {seed}:\n{traceback.format_exc(-4)}"
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            yield failure
    finally:
        signal.signal(signal.SIGVTALRM, handler)


def main() -> None:
    arguments = argparse.ArgumentParser(prog="python -m benchmarks.fuzz", description=__doc__)
    arguments.add_argument("parser", choices=SAMPLES)
    arguments.add_argument("--seconds", type=float, default=600)
    arguments.add_argument("--first-seed", type=int, default=0)
    given = arguments.parse_args()
    started, count, failures = time.monotonic(), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        for failure in trials(given.parser, itertools.count(given.first_seed), Path(folder)):
            count, failures = count + 1, failures + bool(failure)
            if failure:
                print(failure, flush=True)
            if (seconds := time.monotonic() - started) > given.seconds:
                break
    print(
        f"{given.parser}: {count} inputs in {seconds:.0f} s "
        f"({time.process_time():.0f} s of processor time), {failures} failures"
    )
    raise SystemExit(bool(failures))


if __name__ == "__main__":
    main()
