"""`minimize` on threads, and on the caller's own executor."""

import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import hopspy

START, BOX = [1.0, -0.5], [(-2, 2)] * 2


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


class Sample(hopspy.Citizen):
    def turn(self, points):
        for number in range(0 if self.evaluations else 16):
            self.propose([number / 16, 0])


@pytest.mark.parametrize("own_pool", [False, True])
def test_16_points_take_8_workers_two_rounds(own_pool):
    barrier, rounds = threading.Barrier(8, timeout=60), []

    def fun(x):
        rounds.append(barrier.wait())
        return 1.0

    with ThreadPoolExecutor(12) as pool:
        executor = pool if own_pool else None
        found = hopspy.minimize(fun, [0, 0], Sample, BOX, workers=8, executor=executor)
    assert (found.nfev, found.failed, rounds.count(0)) == (16, 0, 2)


def test_a_process_pool_serves_a_run_and_its_resumption_and_stays_open(folder):
    with processes() as pool:
        more = {"bounds": BOX, "workers": 2, "executor": pool, "journal": "log"}
        assert hopspy.minimize(np.linalg.norm, START, max_evaluations=9, **more).nfev == 9
        assert hopspy.minimize(np.linalg.norm, START, **more).fun < 1e-3
        with pytest.raises(np.linalg.LinAlgError):
            hopspy.minimize(np.linalg.det, START, executor=pool)
        with pytest.raises(hopspy.RunError, match=r"pickle|local object"):
            hopspy.minimize(lambda x: 0, START, executor=pool)


def test_a_broken_pool_ends_the_run_with_a_message():
    with processes() as pool:
        assert pool.submit(os._exit, 1).exception()
        with pytest.raises(hopspy.RunError, match="the executor failed: BrokenProcessPool"):
            hopspy.minimize(np.linalg.norm, START, executor=pool)


def test_a_pool_that_shuts_down_in_mid_run_loses_no_evaluation(folder):
    log = []

    def fun(x):
        log.append(tuple(x))
        if len(log) >= 5:
            pool.shutdown(wait=False)
        return x @ x

    more = {"bounds": BOX, "workers": 3, "journal": "log", "max_evaluations": 20}
    with ThreadPoolExecutor(3) as pool, pytest.raises(hopspy.RunError, match="shutdown"):
        hopspy.minimize(fun, START, executor=pool, **more)
    assert hopspy.minimize(fun, START, **more).nfev == len(log) == len(set(log)) == 20
