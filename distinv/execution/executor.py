"""What every executor offers, and the one that works in this process."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.blas import single_threaded_blas
from distinv.common.forward import (
    Evaluation,
    Evaluator,
    ForwardModel,
    Outcome,
    Shard,
    Shards,
    Task,
    Worker,
)
from distinv.execution.cores import usable_cores
from distinv.execution.gpus import uses_gpu
from distinv.execution.replica import Replica, default_batch_size
from distinv.execution.shards import LocalShards, batch_within


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many batches it evaluates at once."""

    @property
    def has_gpu(self) -> bool:
        """Whether a model or a worker that can use a GPU gets one."""

    def bind(self, model: ForwardModel, outputs: int) -> Evaluator:
        """Load `model`, which returns `outputs` values per member, and return its evaluator."""

    def map(self, worker: Worker[Task, Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """Each task's outcome, in order. A task runs on one core, and may be run twice."""

    def interrupt(self) -> None:
        """Pass Ctrl-C on to other threads: from now on, evaluations raise KeyboardInterrupt."""


class LocalExecutor:
    """Evaluates in this process, on `threads` threads if the model allows that."""

    def __init__(
        self, threads: int | None = None, device: str = "cpu", batch_size: int | None = None
    ) -> None:
        self.slots = usable_cores() if threads is None else settings.count("threads", threads)
        self.has_gpu, self._device = device != "cpu", device
        self._batch_size = None if batch_size is None else settings.count("batch_size", batch_size)
        self._loading = threading.Lock()  # jobs of a sweep must not see half-imported modules
        self._interrupted = threading.Event()

    def bind(self, model: ForwardModel, outputs: int) -> Evaluator:
        with self._loading:
            replica = Replica(model, self._device, self.slots)
        return _LocalEvaluator(replica, outputs, self._batch_size, self.slots, self._interrupted)

    def map(self, worker: Worker[Task, Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        with self._loading:
            work = worker.load(self._device if uses_gpu(worker) else "cpu")

        def run(task: Task) -> Outcome:
            if self._interrupted.is_set():
                raise KeyboardInterrupt
            return work(task)

        with single_threaded_blas(), ThreadPoolExecutor(self.slots, "distinv-task") as threads:
            return list(threads.map(run, tasks))

    def interrupt(self) -> None:
        self._interrupted.set()


@dataclass(frozen=True)
class _LocalEvaluator:
    replica: Replica
    outputs: int
    batch_size: int | None
    threads: int
    interrupted: threading.Event

    def __call__(self, parameters: Floats) -> Evaluation:
        batch_size = self.batch_size or default_batch_size(len(parameters))
        return self.replica.evaluate(parameters, self.outputs, batch_size, self.interrupted)

    @contextmanager
    def scatter(
        self, inputs: Floats, size: int, prepare: Callable[[Floats], Floats]
    ) -> Iterator[Shards]:
        batch_size = batch_within(size, self.batch_size, len(inputs))
        evaluation = self.replica.evaluate(
            prepare(inputs), self.outputs, batch_size, self.interrupted, to_stay=True
        )
        yield LocalShards(Shard(0, inputs, evaluation), size, self.threads)
