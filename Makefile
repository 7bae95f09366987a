# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# Python compiles the few modules that are used, and keeps the result for the next process.
INSTALL := $(BIN)/pip install --quiet --no-compile --editable
# Many tests wait more than they work, so four go side by side even on two cores.
PYTEST := $(BIN)/pytest --quiet --numprocesses 4 --dist worksteal
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint test-containers soak paper privacy bench dev

demo: .venv/product
	$(BIN)/boolmesh solve configs/example1.eq

test: dev
	$(PYTEST) -m 'not slow and not containers'

test-slow: dev
	$(PYTEST) -m 'slow and not containers'

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# With `docker compose` where an engine answers, and with Podman otherwise.
test-containers: dev
	$(BIN)/pytest --quiet -m containers

# These four rewrite their tables and plots in docs/.
soak: dev
	$(BIN)/python -m tests.soak 1000

paper: .venv/product
	$(BIN)/python -m benchmarks.paper

privacy: .venv/product
	$(BIN)/python -m benchmarks.leaks

bench: .venv/product .venv-peers/peers
	$(BIN)/python -m benchmarks $(ONLY)

dev: .venv/dev

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) .
	@touch $@

.venv/dev: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) '.[dev]'
	@touch .venv/product $@

# DISROPT needs MPI: on Debian, the packages openmpi-bin and libopenmpi-dev.
.venv-peers/peers: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement $<
	@touch $@
