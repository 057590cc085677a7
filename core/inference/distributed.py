"""Computing batches on the user's Dask cluster. This is the only code that uses the network."""

import logging
import pickle
import re
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from core import __version__
from core.common import CancelCheck, InputError
from core.inference.batches import Replicates
from core.spec.estimands import Risks

SECONDS_TO_ANSWER, SECONDS_WITHOUT_WORKERS = 10.0, 30.0
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}")


@contextmanager
def connect(address: str) -> Iterator["DaskCluster"]:
    if not _ADDRESS.fullmatch(address):
        raise InputError(f"'{address}' is no address of a scheduler. Write it like tcp://HOST:8786.", "--scheduler")
    try:
        from distributed import Client
    except ImportError:
        problem = "A cluster needs Dask, which is not in the bundle or a plain installation."
        raise InputError(
            f"{problem} In Riskfork's source folder, run: pip install '.[cluster]'", "--scheduler"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks would only repeat the messages here
    try:
        # Everything goes by way of the scheduler, so that no other address is ever contacted.
        client = Client(address, timeout=SECONDS_TO_ANSWER, set_as_default=False, direct_to_workers=False)
    except (OSError, TypeError, ValueError) as error:
        problem = f"No Dask scheduler answers at {address} ({str(error)[:200]}). No data were sent."
        raise InputError(f"{problem} Check the address, or leave this out to compute here.", "--scheduler") from None
    try:
        yield DaskCluster(client, address)
    finally:
        client.close()


class DaskCluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        try:
            client.wait_for_workers(1, SECONDS_TO_ANSWER)
            versions = set(client.run(_version).values())
        except TimeoutError:
            raise self._refusal("has no workers. Start some") from None
        except Exception:  # a worker without Riskfork cannot even unpack the question
            versions = set()
        if versions != {__version__}:
            raise self._refusal(f"needs Riskfork {__version__} on every worker. Install it there")

    def compute(self, batches: Replicates, firsts: Sequence[int], check_cancelled: CancelCheck) -> Iterator[Risks]:
        # As a task, the cohort stays with the scheduler, which hands it out again if a worker is lost.
        with warnings.catch_warnings(action="ignore"):  # of a large graph
            held = self._client.submit(pickle.loads, pickle.dumps(batches, pickle.HIGHEST_PROTOCOL), pure=False)
        futures = [self._client.submit(type(batches).compute, held, first, pure=False) for first in firsts]
        try:
            for future in futures:
                self._wait(future, check_cancelled)
                yield future.result()
        except (OSError, CancelledError):
            raise self._refusal("no longer answers. Start it again") from None
        except Exception as error:
            if future.status != "error":
                raise
            raise self._refusal(f"could not compute a replicate ({str(error)[:200]}). Check its memory") from None

    def _wait(self, future: Any, check_cancelled: CancelCheck) -> None:
        staffed = looked = time.monotonic()
        while not future.done():
            check_cancelled()
            time.sleep(0.02)
            if (now := time.monotonic()) > looked + 1:
                if self._client.status != "running":
                    raise ConnectionError
                looked, staffed = now, now if self._client.nthreads() else staffed
                if now > staffed + SECONDS_WITHOUT_WORKERS:
                    raise self._refusal("has lost all its workers. Start some")

    def _refusal(self, text: str) -> InputError:
        return InputError(f"The cluster at {self._address} {text}, or leave this out to compute here.", "--scheduler")


def _version() -> str:
    return __version__
