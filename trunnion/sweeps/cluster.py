"""Variants on a Dask cluster, whose workers need not share this machine's files."""

from __future__ import annotations

import asyncio
import logging
import os
import pickle
import tempfile
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from trunnion.analysis.errors import InputError, TrunnionError
from trunnion.fingerprints import code_digest, file_digest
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
    """The contents at each relative path."""
    shared: Mapping[Path, str]
    """The digest of the file at each absolute path."""


class ClusterPool:
    """`files` maps the paths of the design's data files, as they are written, to the real ones."""

    def __init__(self, job: Job, address: str, files: Mapping[Path, Path]) -> None:
        try:
            import cloudpickle
            import distributed
        except ImportError:
            remedy = 'Install the extra: pip install ".[dask]" in Trunnion\'s folder.'
            raise InputError("Dask is not installed", remedy, key="--scheduler") from None
        try:
            sent = {name: path.read_bytes() for name, path in files.items() if not name.is_absolute()}
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}", "Check its permissions.") from None
        shared = {name: file_digest(path) for name, path in files.items() if name.is_absolute()}
        parcel = cloudpickle.dumps(_Parcel(job, job.folder, sent, shared))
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
        logger = logging.getLogger("distributed.client")
        logger.addFilter(_not_cancelled)
        try:
            self._client.close()
        finally:
            logger.removeFilter(_not_cancelled)


def _not_cancelled(record: logging.LogRecord) -> bool:
    """A client that is closed while it seeks a lost scheduler logs a traceback, which would bury the refusal."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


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
        cause = f"the cluster stopped working ({getattr(error, 'reason', None) or repr(error)})"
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
        job, shared, _ = _unpacked(parcel)
        for path, expected in shared.items():
            if file_digest(path) != expected:
                remedy = "Copy it there, or name it by a relative path, so that it travels with the design."
                raise InputError(f"a worker's {path} is missing, or differs from yours", remedy, key="--scheduler")
        return job.run(pickle.loads(changes))


@lru_cache(maxsize=4)
def _unpacked(parcel: bytes) -> tuple[Job, Mapping[Path, str], tempfile.TemporaryDirectory[str]]:
    """The job, reading private copies of its files. They are laid out as at home, and last as long as this entry."""
    found: _Parcel = pickle.loads(parcel)
    scratch = tempfile.TemporaryDirectory(prefix="trunnion-")

    def copy_of(path: Path) -> Path:
        return Path(scratch.name, *Path(os.path.normpath(found.folder / path)).parts[1:])

    copy_of(found.folder).mkdir(parents=True, exist_ok=True)
    for path, data in found.files.items():
        for folder in path.parents:  # in `a/../b`, `a` must exist
            copy_of(folder).mkdir(parents=True, exist_ok=True)
        copy_of(path).write_bytes(data)
    design = found.job.design.set()
    design._file = copy_of(found.folder) / (design._file.name if design._file else "design.toml")
    return replace(found.job, design=design), found.shared, scratch
