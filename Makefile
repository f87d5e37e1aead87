# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs fuzz bench paper pictures
.PRECIOUS: .venv/with-%

demo: .venv/with-demo
	$(BIN)/python examples/flights.py build

# The tests start many processes, which would each compile the sources again without bytecode.
test: .venv/with-test
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/with-docs
	$(BIN)/mkdocs build --strict

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ONLY)

fuzz: .venv/with-test
	$(BIN)/python -m tests.fuzz $(CASES)

paper: .venv/with-bench
	$(BIN)/python -m benchmarks.paper $(if $(QUICK),--quick)

pictures: demo .venv/with-test
	$(BIN)/python -m examples.pictures

# Installs the package with one of its extras.
.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: set PYTHON." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
