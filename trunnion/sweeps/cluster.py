"""Variants on a Dask cluster, whose workers need not share this machine's files."""

from __future__ import annotations

import pickle
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from trunnion.analysis.errors import InputError, TrunnionError
from trunnion.fingerprints import code_digest
from trunnion.progress import announce
from trunnion.sweeps.grid import Changes
from trunnion.sweeps.variants import CRASHED, Job, Outcome

_CONNECT_WITHIN = 10  # seconds
_IN_FLIGHT = 2000
_ONE_AT_A_TIME = threading.Lock()  # the CAD kernel is not safe in threads


@dataclass(frozen=True)
class _Parcel:
    job: Job
    folder: Path
    files: Mapping[Path, bytes]


class ClusterPool:
    """`files` are the design's data files, which travel with it."""

    def __init__(self, job: Job, address: str, files: Sequence[Path]) -> None:
        try:
            import cloudpickle
            import distributed
        except ImportError:
            remedy = 'Install the extra: pip install ".[dask]" in Trunnion\'s folder.'
            raise InputError("Dask is not installed", remedy, key="--scheduler") from None
        parcel = cloudpickle.dumps(_Parcel(job, job.folder, {path: path.read_bytes() for path in files}))
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_WITHIN, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "Start one with `dask scheduler`, and give the address that it prints."
            raise InputError(f"no scheduler answers at '{address}' ({error})", remedy, key="--scheduler") from None
        self._parcel = self._client.submit(bytes, parcel)  # a task, so that it survives the worker that holds it
        if not self._client.nthreads():
            announce(f"The scheduler has no worker yet. Waiting for one: dask worker {address} --nthreads 1")

    def run(self, variants: Mapping[str, Changes]) -> Iterator[tuple[str, Outcome]]:
        """Each variant's name and outcome, as it finishes. Dask itself retries one whose worker dies."""
        from distributed import as_completed

        waiting, names, finishing = iter(variants), {}, as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for name in islice(waiting, count):
                future = self._client.submit(
                    _run, self._parcel, pickle.dumps(variants[name]), code_digest(), pure=False
                )
                names[future.key] = name
                finishing.add(future)

        submit(_IN_FLIGHT)
        for future in finishing:
            yield names.pop(future.key), _outcome(future)
            submit(1)

    def close(self) -> None:
        self._client.close()


def _outcome(future: Any) -> Outcome:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return CRASHED
    except TrunnionError:
        raise
    except (CancelledError, OSError, ImportError) as error:
        cause = f"the cluster stopped working ({type(error).__name__}: {error})"
        raise TrunnionError(cause, "Mend it, and run the sweep again to resume.", key="--scheduler") from None
    return outcome


def _run(parcel: bytes, changes: bytes, code: str) -> Outcome:
    if code != code_digest():
        raise InputError(
            "a worker has another version of Trunnion or of its libraries, so its numbers could differ",
            "Install the same versions everywhere, and restart the workers.",
            key="--scheduler",
        )
    with _ONE_AT_A_TIME:
        return _unpacked(parcel)[0].run(pickle.loads(changes))


@lru_cache(maxsize=4)
def _unpacked(parcel: bytes) -> tuple[Job, tempfile.TemporaryDirectory[str]]:
    """The job, reading private copies of its files. They are laid out as at home, and last as long as this entry."""
    found: _Parcel = pickle.loads(parcel)
    scratch = tempfile.TemporaryDirectory(prefix="trunnion-")

    def copy_of(path: Path) -> Path:
        return Path(scratch.name, *path.parts[1:])

    copy_of(found.folder).mkdir(parents=True, exist_ok=True)
    for path, data in found.files.items():
        copy_of(path).parent.mkdir(parents=True, exist_ok=True)
        copy_of(path).write_bytes(data)
    design = found.job.design.set()
    design._file = copy_of(found.folder) / (design._file.name if design._file else "design.toml")
    return replace(found.job, design=design), scratch
