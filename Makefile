# Every target first creates .venv and installs the project into it.
PYTHON ?= python3
SCENARIO ?= paper highway
BIN := .venv/bin

AGENTS := oracle zero-wait draim auction random dqn ppo
CORE := paper four-types highway
SUITE := $(CORE) long-horizon rare-arrivals near-ties eight-types many-types \
	bursts traffic-light fleets

# A scenario file's path may hold spaces.
SCENARIOS = $(if $(shell test -f "$(SCENARIO)" && echo file),--scenario "$(SCENARIO)",\
	$(SCENARIO:%=--scenario %))

.PHONY: benchmark suite test lint install

benchmark: OUT ?= results/benchmark
benchmark: .venv/.train
	$(BIN)/enter-gym benchmark $(SCENARIOS) $(AGENTS:%=--agent %) --steps 1000000 --out "$(OUT)"

suite: OUT ?= results/suite
suite: .venv/.train
	$(BIN)/enter-gym benchmark $(SUITE:%=--scenario %) --seeds 5 --out "$(OUT)"
	$(BIN)/enter-gym benchmark $(CORE:%=--scenario %) --agent dqn-default --agent ppo-default \
		--seeds 5 --out "$(OUT)"

test: install
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.dev

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[train]"
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[train,cluster,dev]"
	touch $@ .venv/.train
