"""The applications of the engine, a folder each, and the choice among them."""

from dataclasses import replace
from typing import Any

from distinv.app.applications.protocol import Application
from distinv.app.config.schema import Config


def prepare(config: Config, needs_truth: bool = True) -> Application[Any]:
    """Read and check everything, so that bad input is refused before Ray or MLflow starts."""
    # Each takes time to import, and an actor imports this package to unpickle a user's model.
    if config.method.name == "section":
        from distinv.app.applications.section.application import WholeWell

        return WholeWell.from_config(config)
    inversion = _inversion(config, needs_truth)
    if not config.derived.target:
        return inversion
    from distinv.app.applications.derived import Derived

    return replace(inversion, derived=Derived.from_config(config.derived, inversion.prior))


def _inversion(config: Config, needs_truth: bool) -> Any:
    if config.forward.name == "user":
        from distinv.app.applications.user.application import UserInversion

        return UserInversion.from_config(config, needs_truth)
    from distinv.app.applications.well.application import WellInversion

    return WellInversion.from_config(config, needs_truth)
