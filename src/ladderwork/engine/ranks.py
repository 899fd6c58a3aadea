"""A team of MPI ranks. Rank 0 runs the stage, and hands each engine run to the others."""

import logging
import math
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ladderwork.errors import LadderworkError

# Seconds that a rank with an error waits to learn that all the others have it too.
PATIENCE = 20.0
log = logging.getLogger(__name__)


def _meet(communicator: Any, patience: float = math.inf) -> bool:
    """A barrier that sleeps. MPI's own waits spin, on a core that another rank may need."""
    request, began = communicator.Ibarrier(), time.monotonic()
    while not request.Test():
        waited = time.monotonic() - began
        if waited > patience:
            return False
        if waited > 2e-4:
            time.sleep(min(waited / 100, 0.02))
    return True


class Ranks:
    def __init__(self, expected: int) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise LadderworkError(
                f"a job on {expected} ranks needs mpi4py and an MPI library: {error}\n"
                "  Fix: load the cluster's MPI module, and run `pip install mpi4py`."
            ) from None
        self._world = MPI.COMM_WORLD
        self.rank: int = self._world.rank
        self.size: int = self._world.size
        if self.size != expected:
            raise LadderworkError(
                f"the job should have {expected} ranks, and MPI joined {self.size}.\n  Fix: use "
                "the launcher of the library that mpi4py loads, such as `srun --mpi=pmi2`."
            )
        self._orders = self._world.Dup()
        self.node = self._world.Split_type(MPI.COMM_TYPE_SHARED)

    def hosts(self) -> list[str]:
        """Of each rank. All must ask."""
        return self.allgather(socket.gethostname())

    def require_nodes(self, count: int) -> None:
        if len(hosts := set(self.hosts())) < count:
            raise LadderworkError(
                f"the job has {count} nodes, and its ranks run on {', '.join(sorted(hosts))} alone."
                "\n  Fix: under Slurm write `launcher: srun`; elsewhere tell it the hosts."
            )

    def gather(self, item: Any, /) -> list[Any] | None:
        return self._world.gather(item)

    def allgather(self, item: Any, /) -> list[Any]:
        _meet(self._world)
        return self._world.allgather(item)

    def order(self, work: Callable[["Ranks"], object]) -> None:
        """Start `work` on the other ranks."""
        _meet(self._orders)
        self._orders.bcast(work)

    def serve(self) -> None:
        """Do what rank 0 orders until it has finished. It reports the errors that all share."""
        _meet(self._orders)
        while work := self._orders.bcast(None):
            try:
                work(self)
            except LadderworkError as error:
                if not _meet(self._orders, PATIENCE):
                    raise RuntimeError("the other ranks did not stop") from error
            else:
                _meet(self._orders)

    @contextmanager
    def ending_together(self) -> Iterator[None]:
        """However one rank leaves this block, none is left waiting."""
        try:
            yield
        except LadderworkError as error:
            if self.rank or not self._dismiss(PATIENCE):
                log.error("Error on rank %d: %s", self.rank, error)
                self._abort()
            raise
        except BaseException:
            log.exception("Rank %d failed unexpectedly.", self.rank)
            self._abort()
            raise
        if not self.rank:
            self._dismiss(math.inf)

    def _abort(self) -> None:
        time.sleep(1)  # at an abort, the launcher drops the output that it has not yet passed on
        self._world.Abort(1)

    def _dismiss(self, patience: float) -> bool:
        if met := _meet(self._orders, patience):
            self._orders.bcast(None)
        return met
