PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check install

demo: .venv/installed
	$(BIN)/undercount demo

install: .venv/installed

# Many tests start a process of their own. These need the bytecode kept, and leave a core idle as they wait.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable .
	touch $@

.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable ".[dask,sql,cloud,dev]"
	touch $@ .venv/installed
