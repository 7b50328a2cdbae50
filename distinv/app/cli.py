"""The `distinv` command. It imports what a command needs only once it knows the command."""

import argparse
import gc
import io
import signal
import sys
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import NoReturn

from distinv import __version__
from distinv.app.background.interpreter_tuning import collect_garbage_rarely, limit_blas_spinning
from distinv.common.errors import DistinvError, InputError, suggestion

_SECTION = ["case=lateral", "method=section", "method.name=section"]
_COMMANDS = (
    "section",
    "follow",
    "inspect",
    "simulate",
    "train",
    "calibrate",
    "sensitivity",
    "predict",
    "submit",
    "ui",
    "log",
)
_ON_A_RUN = ("log", "sensitivity", "predict")
_RESUMED_BY = {
    "sweep": "sweep",
    "training": "train",
    "calibration": "calibrate",
    "following": "follow",
}
HELP = """\
distinv: probabilistic inversion with neural-network forward models

Commands:
  distinv [key=value ...]            one inversion
  distinv -m [key=a,b ...]           a sweep: every combination, side by side on one cluster
  distinv section [key=value ...]    the resistivity section along a whole lateral; -m sweeps it
  distinv follow [key=value ...]     keep a section current while the log grows, and look ahead
  distinv inspect FILE               what is understood of a log or survey, and a case to start from
  distinv simulate [points=IN.csv] out=OUT.csv
                                     the log of the configured well, or responses at given points
  distinv train [tool=my.yaml]       simulate a training set and fit a proxy for a tool
  distinv train case=case.yaml       the same for your own model, over the case's prior
  distinv sensitivity RUN [sweep=F]  which of a finished run's conclusions rest on its prior
  distinv predict RUN derived.target=FILE.py:NAME
                                     a function of the members, on a finished run
  distinv calibrate [section]        invert many truths drawn from the prior, and score the methods
  distinv submit --address URL ...   send any of the above to a cluster through Ray Jobs
  distinv ui [--port 5000]           open MLflow on the store that runs write to
  distinv log FOLDER                 log a run to MLflow after the fact

Choices (default first; case and tool also take a YAML file of your own):
  case=joint|resistivity|wide        method=flexies|esmda|multifidelity
  tool=reference|propagation|array|ultradeep
  forward=proxy|simulator|empymod|user
  executor=ray|local                 sweep=methods|paper|prior|ensemble|noise

Common keys:
  ensemble.size=1000  method.iterations=8  seed=0
  observations.path=FILE             a LAS, DLIS, WITSML, Excel or CSV log, and not synthetic data
  observations.source=simulator      or proxy: what makes the synthetic data
  noise.scale=X                      times the tool's noise: 1e-7 for synthetic data, 1 for a file
  prior.width=1  prior.shift=0       scale or move every prior
  parameters.thickness_2.high=4      change one: low, high, width, centre, value, truth
  type_log.path=FILE                 a nearby well's log, to place a section in its strata
  steering.target=[TOP,BASE]         the strata to stay in, for the advice of `follow`
  executor.actors=N  executor.gpus=X  executor.address=HOST:PORT
  tracking.uri=URI  output.dir=FOLDER  resume=FOLDER

Options:
  --cfg                              print the resolved config, with every key, and stop
  --config-dir FOLDER                look there too for case/, tool/ and the other groups
  --version, --help

Examples:
  distinv method=multifidelity noise.scale=1
  distinv -m method=esmda,flexies prior.width=0.6,0.8,1
  distinv case=my_well.yaml
  distinv section observations.path=my_lateral.las well.survey=survey.csv
  distinv follow case=steering follow.replay=true
  distinv -m hydra/sweeper=optuna score=crps 'prior.width=interval(0.5,1)'
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See distinv --help.")


def script() -> NoReturn:
    """`main`, in a process of its own."""
    collect_garbage_rarely()
    status = main()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # one more Ctrl-C would break into the exit
    gc.freeze()  # spares the exit up to a second of scanning the libraries' objects
    sys.exit(status)


def main(argv: list[str] | None = None) -> int:
    limit_blas_spinning()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell
    received = [signal.SIGINT]

    def interrupt(number: int, frame: FrameType | None) -> None:
        received[0] = signal.Signals(number)
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    try:
        return _dispatch(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt as error:
        _report("Interrupted.", error)
        return 128 + received[0]
    except (DistinvError, OSError, MemoryError) as error:
        _report(f"Error: {str(error) or 'out of memory'}", error)
        return 2 if isinstance(error, InputError) else 1


def _report(message: str, error: BaseException) -> None:
    print(message, *getattr(error, "__notes__", [])[-1:], sep="\n", file=sys.stderr)


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("--port", type=int, default=5000)
    parser.add_argument("--address")
    parser.add_argument("--no-wait", action="store_true")
    return parser.parse_intermixed_args(argv)


def _dispatch(argv: list[str]) -> int:
    options = _parse(argv)
    if options.help or options.version:
        print(HELP if options.help else f"distinv {__version__}\n", end="")
        return 0
    if options.cfg or options.multirun or not all("=" in word for word in options.words):
        return _run(options)
    from distinv.app.background.painters import early_painter

    with early_painter():  # for the one report of a plain inversion
        return _run(options)


def _run(options: argparse.Namespace) -> int:
    from distinv.app import console
    from distinv.app.config import composition
    from distinv.app.config.arguments import key_of, normalised

    console.show_warnings_once()
    words: list[str] = [word for word in options.words if not (options.cfg and word == "job")]
    submitting = words[:1] == ["submit"] and bool(words.pop(0))
    command, extra = "invert", {}
    if words and "=" not in words[0] and not words[0].startswith("~"):
        if words[0] in _COMMANDS:
            command = words.pop(0)
        elif options.multirun:
            words[0] = f"sweep={words[0]}"
        else:
            raise InputError(f"There is no command '{words[0]}'. {suggestion(words[0], _COMMANDS)}")
    # A section is an application of the ordinary commands, and not one of its own.
    is_section = command in ("section", "follow") or "section" in words or "method=section" in words
    command, words = (
        command.replace("section", "invert"),
        [word for word in words if word != "section"],
    )
    if command in _ON_A_RUN:
        if not words or ("=" in words[0] and not Path(words[0]).is_dir()):
            raise InputError(f"Name the run's folder: distinv {command} FOLDER")
        extra = {"folder": Path(words.pop(0))}
    elif command == "inspect":
        if not words:
            raise InputError("Name the file: distinv inspect FILE")
        extra = {"path": Path(words.pop(0))}
    elif command == "ui":
        extra = {"port": options.port}
    is_resumed = any(word.startswith("resume=") for word in words)
    arguments = normalised(_SECTION + words if is_section and not is_resumed else words)
    if options.config_dir:
        arguments.append(composition.config_dir_argument(options.config_dir))
    if command == "invert" and (options.multirun or "sweep" in map(key_of, arguments)):
        command = "sweep"

    if submitting:
        from distinv.app.commands import submit

        return submit.main(command, arguments, options.address, wait=not options.no_wait)
    if options.address:
        raise InputError("--address belongs to `distinv submit`. Did you mean executor.address?")
    command, arguments = _resumed(command, arguments)
    if options.cfg:
        if command == "sweep":
            raise InputError("--cfg prints one job's config. Leave out -m and the swept values.")
        print(composition.as_yaml(composition.compose(arguments)), end="")
        return 0
    return import_module(f"distinv.app.commands.{command}").main(arguments, **extra)


def _resumed(command: str, arguments: list[str]) -> tuple[str, list[str]]:
    """With `resume=`, the folder supplies the command and the overrides that began it."""
    from distinv.app.config.arguments import merged, quoted, value_of
    from distinv.results.stored import journal as journals

    if (folder := value_of(arguments, "resume")) is None:
        return command, arguments
    if not (Path(folder).expanduser() / journals.FILE).exists():
        raise InputError(f"There is no run to resume in {folder}: it has no {journals.FILE}.")
    journal = journals.Journal.read(Path(folder).expanduser())
    store = f"tracking.uri={quoted(journal.tracking_uri)}"
    return _RESUMED_BY.get(journal.kind, "invert"), merged([*journal.arguments, store], arguments)
