"""The errors and warnings that distinv addresses to its users."""

from collections.abc import Iterable
from difflib import get_close_matches


class DistinvError(Exception):
    """A failure whose message is complete: commands print it without a traceback."""


class InputError(DistinvError, ValueError):
    """A setting, file or array that cannot be used as given."""


class ForwardModelError(DistinvError):
    """The forward model failed in a way that the run cannot absorb."""


class DistinvWarning(UserWarning):
    """The run goes on, but its result may mislead."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
