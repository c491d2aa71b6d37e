import tomllib
from pathlib import Path

import pytest

import trunnion


@pytest.fixture
def case():
    """Load one of the reference designs by name."""
    return lambda name: trunnion.load(Path(trunnion.__file__).parent / "validation" / f"{name}.toml")


@pytest.fixture
def design():
    """A design from TOML text."""
    return lambda text: trunnion.Design(**tomllib.loads(text))
