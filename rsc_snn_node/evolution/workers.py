"""Where individuals run: on this machine's cores, or on a Dask cluster."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from multiprocessing.pool import ThreadPool

from threadpoolctl import threadpool_limits

from ratnav.arrays import Array
from ratnav.errors import MissingExtra, RatnavError, first_line
from rsc_snn_node.model.curriculum import Curriculum

#: From genomes to the fitness and mean correlation of each, in order.
Evaluate = Callable[[Array], Iterable[tuple[float, float]]]
_PATIENCE = 10  # s for a scheduler to answer


@contextmanager
def cores(count: int | None = None) -> Iterator[ThreadPool]:
    """Threads, since the engine releases the GIL. Ctrl-C does not wait for them."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with threadpool_limits(1), ThreadPool(count or usable) as pool:
        yield pool


@contextmanager
def local(curriculum: Curriculum, count: int | None = None) -> Iterator[Evaluate]:
    """Evaluate on `count` cores, or on all."""
    with cores(count) as pool:
        yield lambda genomes: pool.imap(curriculum.evaluate, genomes)


@contextmanager
def cluster(curriculum: Curriculum, scheduler: str) -> Iterator[Evaluate]:
    """Evaluate on a Dask cluster. Everything is a task, so Dask redoes what a lost worker held."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise MissingExtra("--scheduler needs Dask", "cluster") from None
    try:
        client = Client(scheduler, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RatnavError(
            f"{scheduler}: no Dask scheduler answers ({first_line(error)}); start `dask scheduler`"
        ) from None

    def evaluate(genomes: Array) -> Iterator[tuple[float, float]]:
        if not client.nthreads():
            logging.getLogger(__name__).warning("waiting for a worker to join %s", scheduler)
        for future in [client.submit(Curriculum.evaluate, shared, genome) for genome in genomes]:
            yield future.result()

    with client:
        try:
            shared = client.submit(Curriculum, curriculum.task)
            yield evaluate
        except (KilledWorker, CancelledError, ImportError, RuntimeError) as error:
            raise RatnavError(
                f"{scheduler}: the cluster failed ({first_line(error)}); see that the scheduler "
                "and every worker have this version of ratnav, and run again to resume"
            ) from None
