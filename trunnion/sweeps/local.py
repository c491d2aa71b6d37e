"""Variants on this machine's cores. Each worker holds one variant at a time, so a crash costs that one alone."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from trunnion.sweeps.grid import Changes
from trunnion.sweeps.variants import CRASHED, Job, Outcome

START_METHOD = "fork" if sys.platform == "linux" else "spawn"
"""A forked worker inherits the loaded libraries and a design that holds Python functions. Only Linux forks safely."""

_TRIES = 2


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    """Workers start when first needed, and stay until `close`."""

    def __init__(self, job: Job, workers: int | None = None) -> None:
        self._job, self._size = job, workers or cores()
        self._workers: dict[Connection, multiprocessing.process.BaseProcess] = {}

    def run(self, variants: Mapping[str, Changes]) -> Iterator[tuple[str, Outcome]]:
        """Each variant's name and outcome, as it finishes. One whose worker dies is tried once more."""
        if not self._can_start():
            yield from ((name, self._job.run(changes)) for name, changes in variants.items())
            return
        waiting = deque((name, 1) for name in variants)
        busy: dict[Connection, tuple[str, int]] = {}
        while waiting or busy:
            while waiting and len(busy) < self._size:
                line = next((line for line in self._workers if line not in busy), None) or self._start()
                name, _ = busy[line] = waiting.popleft()
                with suppress(OSError):  # a dead worker is found when its answer is read
                    line.send(variants[name])
            ready = wait(list(busy))
            for line in [line for line in busy if line in ready]:
                name, tries = busy.pop(line)
                try:
                    outcome = line.recv()
                except (EOFError, OSError):
                    self._stop(line)
                    if tries < _TRIES:
                        waiting.appendleft((name, tries + 1))
                        continue
                    outcome = CRASHED
                yield name, outcome

    def close(self) -> None:
        for line in list(self._workers):
            self._stop(line)

    def _can_start(self) -> bool:
        if multiprocessing.current_process().daemon:
            return False
        if START_METHOD != "fork":
            try:
                pickle.dumps(self._job)
            except (pickle.PicklingError, AttributeError, TypeError):
                return False
        return True

    def _start(self) -> Connection:
        context = multiprocessing.get_context(START_METHOD)
        ours, theirs = context.Pipe()
        inherited = [ours, *self._workers] if START_METHOD == "fork" else []
        process = context.Process(target=_serve, args=(self._job, theirs, inherited), daemon=True)  # type: ignore[attr-defined]
        process.start()
        theirs.close()
        self._workers[ours] = process
        return ours

    def _stop(self, line: Connection) -> None:
        process = self._workers.pop(line)
        process.kill()
        process.join()
        line.close()


def _serve(job: Job, line: Connection, inherited: Sequence[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and stops its workers
    for other in inherited:  # or a worker would outlive a parent that is killed
        other.close()
    with suppress(EOFError, OSError):
        while True:
            line.send(job.run(line.recv()))
