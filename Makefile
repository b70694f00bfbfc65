# `make` runs the main job and `make test` the tests. Both set up .venv/ first.

PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard src/misrecall/networks/diffusion/kernel/*.cpp src/misrecall/networks/diffusion/kernel/*.h)
export PATH := $(CURDIR)/$(BIN):$(PATH)
WITH_CMDSTAN := micromamba run --prefix "$(CURDIR)/.cmdstan"

.PHONY: run setup cmdstan test test-workflow test-slow test-cmdstan compare-engines test-conda test-slurm \
	test-install test-arm test-gpu calibrate lint docs gallery benchmark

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

cmdstan: .cmdstan/installed

.cmdstan/installed:
	@command -v micromamba > /dev/null || { echo "CmdStan is installed by micromamba. Install that first."; exit 1; }
	rm -rf .cmdstan
	micromamba create --yes --quiet --prefix "$(CURDIR)/.cmdstan" --override-channels \
		--channel conda-forge cmdstan=2.39.0 cxx-compiler
	touch $@

test: setup
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --durations 15 \
		--ignore tests/workflow/test_workflow.py

test-workflow: setup
	OMP_NUM_THREADS=1 $(BIN)/pytest tests/workflow/test_workflow.py

test-slow: setup
	$(BIN)/pytest -m slow

# CmdStan's own make reads MAKEFLAGS. conda's build has the precompiled header turned off.
test-cmdstan: setup cmdstan
	MAKEFLAGS= $(WITH_CMDSTAN) $(BIN)/pytest -m cmdstan tests/stan

compare-engines: setup cmdstan
	MAKEFLAGS=PRECOMPILED_HEADERS=true OMP_NUM_THREADS=1 \
		$(WITH_CMDSTAN) $(BIN)/pytest -m system --quiet --capture no tests/system/test_both_engines.py

test-conda: setup
	$(BIN)/pytest -m system tests/system/test_conda.py

test-slurm: setup
	$(BIN)/pytest -m system tests/system/test_slurm.py

test-arm: setup
	$(BIN)/pytest -m system tests/system/test_other_processors.py

test-install: setup
	$(BIN)/pytest -m system tests/system/test_installation.py

test-gpu: setup
	OMP_NUM_THREADS=1 $(BIN)/misrecall test-gpu

calibrate: setup
	OMP_NUM_THREADS= OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/slow/calibrate.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy examples
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

.venv/docs-installed: docs/requirements.txt .venv/installed
	$(BIN)/pip install --constraint envs/constraints.txt --requirement docs/requirements.txt
	touch $@

docs: .venv/docs-installed
	$(BIN)/python docs/generate.py
	$(BIN)/python docs/website.py

gallery: .venv/docs-installed
	$(BIN)/python docs/generate.py
	$(BIN)/python docs/website.py --every-example

benchmark: setup
	$(BIN)/misrecall benchmark
	$(BIN)/misrecall benchmark-recording
