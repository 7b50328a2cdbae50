"""Keeping a search's trials in the Optuna database that `hydra.sweeper.storage` names.

The search itself runs on a copy in memory. One that resumes must see the study as it first did,
without its own trials, or the sampler would choose others.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any

from distinv.common.errors import InputError, first_line
from distinv.results.tracking import without_password

_OWNER = "distinv.id"


class StoredStudy:
    def __init__(self, sweeper: Any, owner: str | None) -> None:
        """`sweeper` is the plugin's, and `owner` the id of the sweep that resumes, if one does."""
        import optuna

        self._url = sweeper.storage
        with self._explained():
            # Optuna 2 never commits its schema's version under SQLAlchemy 2.
            database = optuna.storages.RDBStorage(self._url, {"isolation_level": "AUTOCOMMIT"})
            alike = {"directions": sweeper._get_directions(), "load_if_exists": True}
            name = sweeper.study_name or "distinv"
            self._stored = optuna.create_study(database, study_name=name, **alike)
            sweeper.storage, sweeper.study_name = optuna.storages.InMemoryStorage(), name
            self._copy = optuna.create_study(sweeper.storage, study_name=name, **alike)
            ended = [trial for trial in self._stored.trials if trial.state.is_finished()]
            for trial in takewhile(lambda t: t.user_attrs.get(_OWNER, "") != owner, ended):
                self._copy.add_trial(trial)
        self._first = len(self._copy.trials)

    def save(self, owner: str) -> None:
        """Add the trials that have ended, and that the database lacks."""
        with self._explained():
            saved = sum(trial.user_attrs.get(_OWNER) == owner for trial in self._stored.trials)
            for trial in self._copy.trials[self._first + saved :]:
                if trial.state.is_finished():
                    trial.user_attrs[_OWNER] = owner
                    self._stored.add_trial(trial)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*is experimental")
                yield
        except Exception as error:
            message = f"Cannot use hydra.sweeper.storage={self._url}: {first_line(error)}"
            raise InputError(without_password(message)) from None
