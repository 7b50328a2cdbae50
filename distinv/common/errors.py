"""The errors and warnings that distinv addresses to its users."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class DistinvError(Exception):
    """The base of every error that distinv raises on purpose.

    Its message names the cause, so the commands print it without a traceback. An error about a
    setting, a file or an array is also a `ValueError`.
    """


class InputError(DistinvError, ValueError):
    """A setting, file or array that cannot be used as given."""


class ForwardModelError(DistinvError):
    """The forward model failed in a way that the run cannot absorb."""


class DistinvWarning(UserWarning):
    """The base of every warning that distinv gives: the run goes on, but its result may mislead."""


class InputWarning(DistinvWarning):
    """A setting or a file is suspect, or something about it had to be assumed."""


class PriorWarning(DistinvWarning):
    """The data lie outside what the prior allows."""


class ModelWarning(DistinvWarning):
    """The forward model failed for some members, or was asked what it cannot know."""


class PosteriorWarning(DistinvWarning):
    """The posterior does not fit the data, or its intervals cannot be trusted."""


class RecordWarning(DistinvWarning):
    """A checkpoint, a journal or MLflow is behind. The result itself is sound."""


def warn_of_input(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def first_line(error: Exception) -> str:
    """The gist of another library's error, to quote in one of ours."""
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
