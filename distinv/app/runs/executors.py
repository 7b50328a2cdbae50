"""The `executor` keys, read into an executor."""

from contextlib import AbstractContextManager, nullcontext

from distinv.app.config.schema import ExecutorConfig
from distinv.common import settings
from distinv.common.errors import InputError
from distinv.execution.cluster import ClusterError
from distinv.execution.executor import Executor, LocalExecutor
from distinv.execution.gpus import find_gpu
from distinv.execution.pool import RayPool


def build_executor(config: ExecutorConfig) -> AbstractContextManager[Executor]:
    """Check the keys, and return an executor that starts when its `with` block is entered."""
    if config.jobs is not None:
        settings.count("executor.jobs", config.jobs)
    if settings.choice("executor", config.name, ("ray", "local")) == "ray":
        return RayPool(
            config.address,
            config.actors,
            1 if config.threads is None else config.threads,
            config.gpus,
            config.batch_size,
            config.shard_timeout,
            config.actor_timeout,
        )
    if config.address:
        raise InputError("executor.address joins a Ray cluster, so it needs executor=ray.")
    device, why_not = find_gpu() if config.gpus else ("cpu", None)
    if why_not:
        raise ClusterError(f"executor.gpus asks for a GPU. {why_not}")
    return nullcontext(LocalExecutor(config.threads, device, config.batch_size))
