"""Digests that say whether a stored result still stands for its inputs."""

from __future__ import annotations

import hashlib
import json
import sys
import time
import uuid
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGES = ("cadquery", "cadquery-ocp", "manifold3d", "numba", "numpy", "pint", "scipy", "shapely", "trimesh")


def digest(data: object) -> str:
    """Of JSON data. The order of a table's keys counts, as it does in a design."""
    return hashlib.sha256(json.dumps(data, default=repr).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    """Of a file's contents; empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return ""


@cache
def code_digest() -> str:
    """Of Trunnion's own source and tables, and of the versions of all that its numbers depend on.

    If the source has changed since it was imported, the digest is one that no other run will share.
    """
    from trunnion import _IMPORTED_AT, analysis, geom

    application = Path(__file__).parent
    roots = {"": application, "analysis/": Path(analysis.__file__).parent, "geom/": Path(geom.__file__).parent}
    files = {
        prefix + path.relative_to(root).as_posix(): path
        for prefix, root in roots.items()
        for pattern in ("*.py", "*.csv")
        for path in root.rglob(pattern)
    }
    if any(_IMPORTED_AT < path.stat().st_ctime <= time.time() for path in files.values()):
        return uuid.uuid4().hex
    versions = {}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return digest([sys.version_info[:2], versions, [(name, file_digest(files[name])) for name in sorted(files)]])
