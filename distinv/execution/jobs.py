"""Submitting a command through the Ray Jobs API, and following it."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distinv.execution.cluster import ClusterError, environment, require_listening

_POLL_SECONDS = 1.0


@contextmanager
def _explained(address: str) -> Iterator[None]:
    from ray.exceptions import RayError

    try:
        yield
    except (OSError, RuntimeError, ValueError, RayError) as error:
        cause = " ".join(str(error).split())[:400]
        raise ClusterError(f"The Ray Jobs server at {address} failed: {cause}") from None


@dataclass(frozen=True)
class SubmittedJob:
    address: str
    client: Any
    id: str

    def follow(self) -> Iterator[str]:
        """The job's log, piece by piece, until it ends."""
        shown, ended = 0, False
        while not ended:
            time.sleep(_POLL_SECONDS)
            with _explained(self.address):
                ended = self.client.get_job_status(self.id).is_terminal()
                log = self.client.get_job_logs(self.id)
            yield log[shown:]
            shown = len(log)

    def outcome(self) -> tuple[str, int]:
        """The status in words, and as an exit code."""
        with _explained(self.address):
            info = self.client.get_job_info(self.id)
        if info.status == "SUCCEEDED":
            return "succeeded", 0
        cause = "" if info.driver_exit_code else f" ({info.message})"
        return f"{info.status.lower()}{cause}", max(info.driver_exit_code or 1, 1)


def submit(
    address: str, entrypoint: str, folder: Path, variables: Mapping[str, str]
) -> SubmittedJob:
    """Run `entrypoint` on the cluster's head, in a copy of `folder`."""
    from ray.job_submission import JobSubmissionClient

    address = address if "://" in address else f"http://{address}"
    require_listening(address, "a Ray Jobs server")
    logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.WARNING)
    runtime = {"env_vars": dict(variables)} | (
        {"working_dir": str(folder)} if any(folder.iterdir()) else {}
    )
    # Ray lets these variables win over the address that it is given.
    with (
        _explained(address),
        environment({"RAY_ADDRESS": address, "RAY_API_SERVER_ADDRESS": address}),
    ):
        client = JobSubmissionClient(address)
        return SubmittedJob(
            address, client, client.submit_job(entrypoint=entrypoint, runtime_env=runtime)
        )
