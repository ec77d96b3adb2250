PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint manual

demo: .venv/installed
	cd examples/bounds && hopspy params.txt

test: .venv/installed-dev
	pytest -q -n 3 --dist worksteal

lint: .venv/installed-dev
	ruff check .
	ruff format --check .
	mypy
	lint-imports

# Rewrites the pages that come from the parameter schema and the command line.
manual: .venv/installed
	python docs/generate.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
