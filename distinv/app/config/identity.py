"""The settings that make a run what it is, so that a changed problem is never resumed."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from distinv.app.config.schema import INPUT_FILES, Config
from distinv.app.config.user_files import file_and_name, text_entries
from distinv.common.errors import InputError
from distinv.results.stored.journal import Journal
from distinv.results.tracking import without_password

# A run that began before these keys existed may be resumed, whatever their values.
_LATER_KEYS = (
    "method.bounds",
    "section.searches",
    "section.gamma",
    "train.network",
)


def flat(content: Mapping[str, Any], within: str = "") -> dict[str, str]:
    pairs: dict[str, str] = {}
    for key, value in content.items():
        if isinstance(value, Mapping):
            pairs |= flat(value, f"{within}{key}.")
        elif value is not None:
            pairs[f"{within}{key}"] = without_password(str(value))
    return pairs


def identity_of(config: Config, sections: tuple[str, ...]) -> dict[str, str]:
    """The settings in `sections`, with each file standing for its content wherever it lies."""
    content = {key: value for key, value in asdict(config).items() if key in sections}
    for key, holder, leaf in text_entries(content, INPUT_FILES):
        name, suffix = file_and_name(key, holder[leaf])
        with suppress(OSError), open(name, "rb") as file:
            holder[leaf] = f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}{suffix}"
    return flat(content)


def require_unchanged(folder: Path, identity: dict[str, str]) -> Journal:
    journal = Journal.read(folder)
    # A job that could not even be set up has no identity, and no work to protect.
    journal.identity = journal.identity or identity
    before = {k: v for k, v in identity.items() if k.endswith(_LATER_KEYS)} | journal.identity
    if changed := sorted(k for k in before | identity if before.get(k) != identity.get(k)):
        told = [f"{key} was {before.get(key)} and is {identity.get(key)}" for key in changed[:5]]
        raise InputError(
            f"Cannot resume {folder}, because the problem has changed: {'; '.join(told)}. "
            "Undo that, or start a new run."
        )
    return journal
