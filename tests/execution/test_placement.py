import pytest

from distinv.execution.cluster import ClusterError
from distinv.execution.placement import place

CPU, GPU = {"CPU": 4}, {"CPU": 8, "GPU": 2}


@pytest.mark.parametrize(
    ("nodes", "actors", "threads", "gpus", "expected"),
    [
        ([{"CPU": 1}], None, 1, None, (1, 0)),
        ([CPU, CPU, {}], None, 3, None, (2, 0)),
        ([CPU, GPU], None, 1, None, (2, 1)),
        ([CPU, GPU], 6, 1, None, (6, 0.3333)),
        ([GPU], None, 1, 0.4, (4, 0.4)),
        ([CPU, GPU], None, 1, 0, (12, 0)),
    ],
)
def test_replicas_fill_the_cluster(nodes, actors, threads, gpus, expected):
    assert place(nodes, actors, threads, gpus) == expected


@pytest.mark.parametrize(
    ("actors", "threads", "gpus", "message"),
    [(None, 1, 1, "has no GPUs"), (5, 1, None, "hold 4 actors"), (None, 8, None, "hold 0 actors")],
)
def test_impossible_requests_are_refused(actors, threads, gpus, message):
    with pytest.raises(ClusterError, match=message):
        place([CPU], actors, threads, gpus)
