"""Keeps the linear algebra of the models to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - it has a BLAS of its own, which must be loaded to be found

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def modelling() -> Iterator[None]:
    """Run BLAS on one thread, and silence warnings of overflow, as the models check their results.

    More threads would take the simulations' cores, and round differently on a resume.
    """
    pools = _thread_pools()
    is_serial = all(pool.num_threads == 1 for pool in pools.lib_controllers)
    with nullcontext() if is_serial else pools.limit(limits=1), np.errstate(all="ignore"):
        yield
