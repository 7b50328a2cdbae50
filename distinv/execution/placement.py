"""How many replicas a cluster can hold. Ray would wait for ever on a request that none can meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from distinv.execution.cluster import ClusterError

Nodes = Sequence[Mapping[str, float]]  # each one's resources


def live_nodes() -> Nodes:
    import ray

    return [node["Resources"] for node in ray.nodes() if node["Alive"]]


def total(nodes: Nodes, resource: str) -> float:
    return sum(node.get(resource, 0) for node in nodes)


def room(nodes: Nodes, threads: int, gpus: float) -> int:
    """How many actors fit, of `threads` cores and the share `gpus` of a GPU each."""

    def on(node: Mapping[str, float]) -> int:
        by_cpu = int(node.get("CPU", 0) // threads)
        # A fraction cannot straddle two GPUs.
        return min(by_cpu, int(node.get("GPU", 0)) * int(1 / gpus + 1e-9)) if gpus else by_cpu

    return sum(map(on, nodes))


@dataclass(frozen=True)
class Request:
    """The actors that the user asks for. A field that is None is chosen to suit the cluster."""

    actors: int | None
    threads: int
    gpus: float | None

    def gpu_share(self, nodes: Nodes) -> float:
        """The share of a GPU for each replica of a network, or 0 if networks must use cores."""
        share = self.gpus
        if share is None:
            if not room(nodes, self.threads, 1):
                return 0
            share = 1 / -(-(self.actors or 1) // total(nodes, "GPU"))
            if room(nodes, self.threads, share) < (self.actors or 1):
                share = 1  # so many can only be meant for the cores
        return int(share * 1e4) / 1e4  # Ray's resolution

    def count(self, nodes: Nodes, gpus: float) -> int:
        """How many actors with this share to ask for: one at least, which an autoscaler can see."""
        fitting = max(room(nodes, self.threads, gpus), 1)
        if gpus and not self.gpus:
            return min(self.actors or fitting, fitting)
        return self.actors or fitting

    def require_room(self, nodes: Nodes) -> None:
        """Refuse a request that the cluster cannot hold. One without workers may still grow."""
        cpus, gpus = total(nodes, "CPU"), total(nodes, "GPU")
        if cpus and self.gpus and not gpus:
            raise ClusterError(
                f"Each actor asks for {self.gpus:g} GPU, but the cluster has no GPUs. "
                "Set executor.gpus=0, or join a cluster that has some."
            )
        capacity = room(nodes, self.threads, self.gpus or 0)
        if cpus and capacity < (self.actors or 1):
            raise ClusterError(
                f"The cluster's {cpus:g} CPUs and {gpus:g} GPUs hold {capacity} actors of "
                f"{self.threads} CPU and {self.gpus or 0:g} GPU each, but {self.actors or 1} must "
                "run. Lower executor.actors, executor.threads or executor.gpus, or add nodes."
            )
