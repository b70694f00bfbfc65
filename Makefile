# `make` runs the main job and `make test` the tests. Both set up .venv/ first.

PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard src/misrecall/networks/diffusion/kernel/*.cpp src/misrecall/networks/diffusion/kernel/*.h)
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run setup test test-slow test-slurm test-install lint docs benchmark

run: setup
	$(BIN)/snakemake

setup: .venv/installed

.venv/installed: pyproject.toml setup.py envs/constraints.txt $(KERNEL)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"misrecall needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --constraint envs/constraints.txt --editable '.[test]'
	$(BIN)/python -m compileall -q src
	touch $@

test: setup
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

test-slow: setup
	$(BIN)/pytest -m slow

test-slurm: setup
	$(BIN)/pytest -m system tests/system/test_slurm.py

test-install: setup
	$(BIN)/pytest -m system tests/system/test_installation.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: setup
	$(BIN)/python docs/generate.py

benchmark: setup
	$(BIN)/misrecall benchmark
	$(BIN)/misrecall benchmark-recording
