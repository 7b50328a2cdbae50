"""How many replicas a cluster can hold. Ray would wait for ever on a request that none can meet."""

from collections.abc import Mapping, Sequence

from distinv.execution.cluster import ClusterError


def place(
    nodes: Sequence[Mapping[str, float]], actors: int | None, threads: int, gpus: float | None
) -> tuple[int, float]:
    """The actor count and GPUs per actor, given each node's resources. None means automatic."""
    total_gpus = sum(node.get("GPU", 0) for node in nodes)
    total_cpus = sum(node.get("CPU", 0) for node in nodes)
    if gpus is None:
        gpus = 1 / max(1, -(-(actors or 1) // total_gpus)) if total_gpus else 0
    if gpus and not total_gpus:
        raise ClusterError(
            f"Each actor asks for {gpus:g} GPU, but the cluster has no GPUs. "
            "Set executor.gpus=0, or join a cluster that has some."
        )
    gpus = int(gpus * 1e4) / 1e4  # Ray's resolution

    def room(node: Mapping[str, float]) -> int:
        by_cpu = int(node.get("CPU", 0) // threads)
        # A fraction cannot straddle two GPUs.
        return min(by_cpu, int(node.get("GPU", 0)) * int(1 / gpus + 1e-9)) if gpus else by_cpu

    capacity = sum(map(room, nodes))
    if capacity < (actors or 1):
        raise ClusterError(
            f"The cluster's {total_cpus:g} CPUs and {total_gpus:g} GPUs hold {capacity} actors of "
            f"{threads} CPU and {gpus:g} GPU each, but {actors or 1} must run. "
            "Lower executor.actors, executor.threads or executor.gpus, or add nodes."
        )
    return actors or capacity, gpus
