# Every target first creates an environment and installs the project into it.
PYTHON ?= python3
SCENARIO ?= paper highway
# A second index for pip. On Linux, https://download.pytorch.org/whl/cpu saves the CUDA libraries.
TORCH_INDEX ?=
BIN := .venv/bin
# Most of torch is never imported, so Python compiles each module at its first import, and keeps it.
unexport PYTHONDONTWRITEBYTECODE
PIP_INSTALL := -m pip install --no-compile $(TORCH_INDEX:%=--extra-index-url %)
INSTALL := $(PIP_INSTALL) -c constraints.txt
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

BASELINES := oracle zero-wait draim auction random
AGENTS := $(BASELINES) dqn ppo
SCHEDULERS := oracle index whittle myopic oldest-first random
ON_HIDDEN := oracle age-only zero-wait random ppo ppo-stack ppo-lstm
STANDARD := ppo dqn ppo-average dqn-average differential-q
QUICK := ppo-average dqn-average differential-q thompson plug-in
UNTUNED := ppo-default dqn-default
CORE := paper four-types highway
STEADY := $(CORE) long-horizon rare-arrivals near-ties eight-types many-types
REGIMES := bursts traffic-light
PENALTIES := linear-age deadline
SOURCES := three-sources fifty-sources
HIDDEN := glare fog long-memory
NETWORKS := two-sites three-sites ten-sites hundred-sites thousand-sites

# A scenario file's path may hold spaces.
SCENARIOS = $(if $(shell test -f "$(SCENARIO)" && echo file),--scenario "$(SCENARIO)",\
	$(SCENARIO:%=--scenario %))

.PHONY: benchmark suite test lint docs clients lowest install

benchmark: OUT ?= results/benchmark
benchmark: .venv/.train
	$(BIN)/enter-gym benchmark $(SCENARIOS) $(AGENTS:%=--agent %) --steps 1000000 --out "$(OUT)"

suite: OUT ?= results/suite
suite: RUN = $(BIN)/enter-gym benchmark --out "$(OUT)"
suite: RUN_STANDARD = $(BIN)/enter-gym benchmark --out "$(OUT)/standard" --steps 1000000 --seeds 5
suite: .venv/.train
	$(RUN_STANDARD) $(STEADY:%=--scenario %) $(PENALTIES:%=--scenario %) $(STANDARD:%=--agent %)
	$(RUN_STANDARD) $(SOURCES:%=--scenario %) --agent ppo
	$(RUN_STANDARD) $(HIDDEN:%=--scenario %) $(ON_HIDDEN:%=--agent %)
	$(RUN) $(PENALTIES:%=--scenario %) $(BASELINES:%=--agent %) --agent thompson --agent plug-in --seeds 5
	$(RUN) $(SOURCES:%=--scenario %) $(SCHEDULERS:%=--agent %) --agent thompson --seeds 5
	$(RUN) $(STEADY:%=--scenario %) $(REGIMES:%=--scenario %) --scenario fleets --seeds 3
	$(RUN) $(STEADY:%=--scenario %) $(REGIMES:%=--scenario %) $(QUICK:%=--agent %) --seeds 5
	$(RUN) $(CORE:%=--scenario %) $(UNTUNED:%=--agent %) --seeds 3
	$(RUN) $(NETWORKS:%=--scenario %) --seeds 3
	$(RUN) $(STEADY:%=--scenario %) $(REGIMES:%=--scenario %) --online --seeds 10
	$(RUN) --scenario paper $(UNTUNED:%=--agent %) --online --seeds 3
	$(RUN) $(NETWORKS:%=--scenario %) --online --seeds 3

test: install
	$(BIN)/python $(PYTEST)

docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

# Other libraries' agents, against rollouts.
clients:
	$(PYTHON) -m venv .venv-clients
	.venv-clients/bin/python $(INSTALL) -r tests/clients/requirements.txt -e ".[train]"
	.venv-clients/bin/python -m pytest tests/clients/check_*.py

# The tests, on the lowest versions that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) scripts/lowest_versions.py > .venv-lowest/lowest.txt
	.venv-lowest/bin/python $(PIP_INSTALL) -c .venv-lowest/lowest.txt -e ".[train,cluster,dev]"
	.venv-lowest/bin/python $(PYTEST)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.dev

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) -e ".[train]"
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) -e ".[train,cluster,dev]"
	touch $@ .venv/.train
