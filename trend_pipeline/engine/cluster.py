"""A `Mapper` on Dask distributed. Workers only compute: files and the warehouse stay with this process."""

import asyncio
import logging
import pickle
import re
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from trend_pipeline.engine.model_version import model_version
from trend_pipeline.errors import UserError
from trend_pipeline.model.parallel import Item, Mapper, Result, map_on_cores

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 120.0
"""How long a cluster may have no worker, or its scheduler not answer."""
_ADDRESS = re.compile(r"(tcp|tls)://(\[[0-9a-fA-F:]+\]|[\w.-]+):(?P<port>\d{1,5})")
# Taken on import, as a long-lived worker's files can change under the code that it has loaded.
_VERSION = model_version()


@contextmanager
def mapper_for(scheduler: str, say: Callable[[str], None]) -> Iterator[Mapper]:
    """The cluster at this address or, for none, this machine's cores."""
    if not scheduler:
        yield map_on_cores
        return
    client = _connect(scheduler)
    try:
        threads = client.nthreads()
        say(f"Using Dask at {scheduler}. Workers: {len(threads)}, threads: {sum(threads.values())}.")
        yield _Cluster(client, scheduler)
    finally:
        _close(client)


def _connect(address: str) -> "Client":
    found = _ADDRESS.fullmatch(address)
    if not found or not 0 < int(found["port"]) < 2**16:
        raise UserError(f'The scheduler cannot be "{address}". Write its address as tcp://host:8786.')
    try:
        from distributed import Client
    except ImportError:
        raise UserError('A scheduler needs Dask. In the checkout, run: pip install ".[distributed]"') from None
    try:
        asyncio.run(asyncio.wait_for(_greet(address), CONNECT_SECONDS))
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Whatever else listens there can make Dask raise anything.
        reason = str(error).rstrip(".") or f"no answer in {CONNECT_SECONDS:g} s"
        raise UserError(
            f"No Dask scheduler could be reached at {address} ({reason}). Check the address, "
            "start one with `dask scheduler`, or leave the scheduler out to work on this machine."
        ) from None


async def _greet(address: str) -> None:
    """A client's own timeout does not cover a port that accepts the connection and then says nothing."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
        kind = (await server.identity())["type"]
    if kind != "Scheduler":
        raise OSError(f"that is a {kind.lower()}")


def _close(client: "Client") -> None:
    """Without its scheduler, Dask logs tracebacks and raises here, which would bury the real error."""
    from distributed.utils import silence_logging_cmgr

    with silence_logging_cmgr(logging.CRITICAL), suppress(OSError):
        client.close()


@dataclass(frozen=True)
class _Cluster:
    client: "Client"
    address: str

    def __call__(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Everything travels inside tasks, never scattered, so the scheduler can redo what a dead worker held."""
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        pending: deque[Future] = deque()
        try:
            shared, ahead = self._submit(_load, _VERSION, pickle.dumps(function)), self._room()
            for item in items:
                pending.append(self._submit(_apply, _VERSION, shared, pickle.dumps(item)))
                while len(pending) >= ahead:
                    yield self._result(pending.popleft())
                    ahead = self._room()
            while pending:
                yield self._result(pending.popleft())
        except KilledWorker:
            raise UserError(
                f"Several workers of {self.address} died on the same task, most likely for lack of memory. "
                "Read their logs, and give each more with `dask worker --memory-limit`."
            ) from None
        except (CommClosedError, FutureCancelledError):
            raise self._lost() from None

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "Future":
        # Arguments are pickled here because Dask would search them for tasks, and run a tuple led by a function.
        if self.client.status != "running":
            raise self._lost()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(function, *arguments, pure=False)

    def _threads(self) -> int:
        if self.client.status != "running":
            raise self._lost()
        try:
            return sum(self.client.nthreads(callback_timeout=PATIENCE_SECONDS).values())
        except (OSError, RuntimeError):
            raise self._lost() from None

    def _room(self) -> int:
        """Enough tasks in flight to keep the workers busy, and few enough that memory stays bounded."""
        return 2 * max(self._threads(), 1)

    def _result(self, future: "Future") -> Any:
        """Dask would wait for a worker for ever, and a run holds the project's lock meanwhile."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if future.status == "error":
                    return future.result()
            if self._threads():
                deadline = time.monotonic() + PATIENCE_SECONDS
            elif time.monotonic() > deadline:
                raise UserError(
                    f"The Dask scheduler at {self.address} has had no worker for {PATIENCE_SECONDS:g} s. "
                    f"Start one with `dask worker {self.address}`, and run again."
                )

    def _lost(self) -> UserError:
        return UserError(
            f"The Dask scheduler at {self.address} was lost. Restart it and run again: what was stored is kept."
        )


def _load(version: str, function: bytes) -> Any:
    _require(version)
    return pickle.loads(function)


def _apply(version: str, function: Callable[[Any], Any], item: bytes) -> Any:
    _require(version)
    return function(pickle.loads(item))


def _require(version: str) -> None:
    if version != _VERSION:
        raise UserError(
            f"A Dask worker runs other code ({_VERSION}) than this machine ({version}), so its results could differ. "
            "Install the same trend-pipeline everywhere, and restart the workers."
        )
