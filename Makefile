# `make run` and `make test` set up .venv first. Choose the interpreter with `make run PYTHON=python3.12`.

SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	"$$python" -c '$(SUPPORTED)' 2>/dev/null && echo "$$python" && break; done)
DESIGN ?= rudder
BIN := .venv/bin

.PHONY: run test long quick lint pictures setup

run: setup
	$(BIN)/trunnion run "$(DESIGN)"

test: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 -m "not long"

long: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 -m long

quick: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 -m "not slow and not long"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual's pictures. `make docs/pictures/rudder.png` remakes one.
CATALOGUE := $(basename $(notdir $(wildcard trunnion/catalogue/*.toml)))
pictures: $(CATALOGUE:%=docs/pictures/%.png) docs/pictures/crank-actuator.gif docs/pictures/folding-fin.gif

docs/pictures/%: setup
	$(BIN)/trunnion run $(basename $*) --only parts --export $(subst .,,$(suffix $*)) --out outputs/pictures/$* > /dev/null
	cp outputs/pictures/$*/assembly$(suffix $*) $@

setup: .venv/installed

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --editable ".[dev]"
	@touch $@

$(BIN)/pip:
	@"$(or $(PYTHON),python3)" -c '$(SUPPORTED)' 2>/dev/null || { \
		echo "Trunnion needs Python 3.11 to 3.14. Install one, or name it: make run PYTHON=/path/to/python3.12" >&2; \
		exit 1; }
	@"$(PYTHON)" -c 'import ensurepip, venv' 2>/dev/null || { \
		echo "$(PYTHON) cannot make virtual environments. On Debian or Ubuntu: sudo apt-get install python3-venv" >&2; \
		exit 1; }
	"$(PYTHON)" -m venv .venv
