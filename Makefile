PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: run test lint wheel-test benchmark

run: $(VENV)/.app
	$(BIN)/rdt app

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-test: $(VENV)/.dev
	$(BIN)/python -m pytest -m wheel

benchmark: $(VENV)/.dev
	$(BIN)/python -m benchmarks

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# Each install ends by compiling the solver, so that the first solve does not have to.
$(VENV)/.app $(VENV)/.dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install -e ".$(if $(filter %.dev,$@),[dev])"
	$(BIN)/python -c "from rdt_core.solve.api import prepare; prepare(print)"
	touch $@
