"""Submitting a command through the Ray Jobs API, and following it."""

import logging
import tempfile
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distinv.common.errors import InputError
from distinv.execution.cluster import ClusterError, environment, require_listening

_POLL_SECONDS = 1.0
_LARGEST_UPLOAD = 100 * 2**20  # fixed in Ray's dashboard
_WITHOUT_UPLOAD = "Copy the files to the cluster's head, and run there with executor.address=auto."


@contextmanager
def _explained(address: str) -> Iterator[None]:
    from ray.exceptions import RayError

    try:
        yield
    except (OSError, RuntimeError, ValueError, RayError) as error:
        cause = " ".join(str(error).split())[:400]
        if "status code 413" in cause:
            cause = f"it, or a proxy in front of it, finds the upload too large. {_WITHOUT_UPLOAD}"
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
    logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.WARNING)
    runtime: dict[str, Any] = {"env_vars": dict(variables)}
    with tempfile.TemporaryDirectory(prefix="distinv-") as scratch:
        if any(folder.iterdir()):
            runtime["working_dir"] = str(_compressed(folder, Path(scratch, "inputs.zip")))
        require_listening(address, "a Ray Jobs server")
        # Ray lets these variables win over the address that it is given.
        with (
            _explained(address),
            environment({"RAY_ADDRESS": address, "RAY_API_SERVER_ADDRESS": address}),
        ):
            client = JobSubmissionClient(address)
            job = client.submit_job(entrypoint=entrypoint, runtime_env=runtime)
    return SubmittedJob(address, client, job)


def _compressed(folder: Path, target: Path) -> Path:
    """Compress the upload. Ray would send the files as they are, and text logs shrink by half."""
    files = sorted(filter(Path.is_file, folder.rglob("*")), key=lambda path: -path.stat().st_size)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path in files:
            archive.write(path, path.relative_to(folder))
    if (size := target.stat().st_size) >= _LARGEST_UPLOAD:
        largest = f"{files[0].name} ({files[0].stat().st_size / 2**20:.0f} MiB)"
        raise InputError(
            f"The job's files take {size / 2**20:.0f} MiB compressed, and Ray Jobs accepts less "
            f"than {_LARGEST_UPLOAD / 2**20:.0f} MiB. The largest: {largest}. {_WITHOUT_UPLOAD}"
        )
    return target
