from concurrent.futures import ThreadPoolExecutor

import numpy as np  # noqa: F401 (it loads BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from distinv.common.blas import single_threaded_blas


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_the_limit_is_lifted_by_the_last_thread_to_leave_though_another_set_it():
    with ThreadPoolExecutor(1) as starter:  # a thread that has ended controls nothing
        before = starter.submit(threadpool_limits, 2, "blas").result()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        for first, last in ((one, other), (other, one)):
            early, late = single_threaded_blas(), single_threaded_blas()
            first.submit(early.__enter__).result()
            last.submit(late.__enter__).result()
            first.submit(early.__exit__, None, None, None).result()
            assert blas_threads() == {1}
            last.submit(late.__exit__, None, None, None).result()
            assert blas_threads() == {2}
        one.submit(before.restore_original_limits).result()
