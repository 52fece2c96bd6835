PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: demo test pytest long lint wheel docs

demo: $(VENV)/.installed
	$(BIN)/sferic demo

# The type check takes one core for most of a minute, so the tests run beside it.
test: $(VENV)/.installed-dev
	$(MAKE) -j2 lint pytest

pytest: $(VENV)/.installed-dev
	SFERIC_THREADS=1 $(PYTEST) -m "not long"

long: $(VENV)/.installed-dev
	$(PYTEST) -m long

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Installs the wheel in a clean environment outside the checkout, and runs the demo and the manual's examples.
wheel: | $(BIN)/python
	set -e; clean=$$(mktemp -d); trap 'rm -rf "$$clean"' EXIT; \
	$(BIN)/python -m pip wheel -q --no-deps -w "$$clean" .; \
	$(PYTHON) -m venv "$$clean/venv"; \
	"$$clean/venv/bin/python" -m pip install -q "$$clean"/sferic-*.whl; \
	"$$clean/venv/bin/python" tests/manual/examples.py

docs: $(VENV)/.installed-dev
	$(BIN)/python -m tests.manual.pages

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e ".[dev]"
	touch $@ $(VENV)/.installed
