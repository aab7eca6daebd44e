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
LEARNERS := natural-ac ppo dqn
WITH_MEMORY := ppo ppo-stack ppo-lstm
SCHEDULERS := oracle index whittle myopic oldest-first random
AVERAGE := ppo-average dqn-average differential-q
UNTUNED := ppo-default dqn-default
REGIMES := --scenario bursts --scenario traffic-light
NETWORKS := two-sites three-sites ten-sites hundred-sites thousand-sites
agents = $(1:%=--agent %)

# A scenario file's path may hold spaces.
SCENARIOS = $(if $(shell test -f "$(SCENARIO)" && echo file),--scenario "$(SCENARIO)",\
	$(SCENARIO:%=--scenario %))

.PHONY: benchmark suite test lint docs clients lowest install

benchmark: OUT ?= results/benchmark
benchmark: .venv/.train
	$(BIN)/enter-gym benchmark --protocol unaided $(SCENARIOS) \
		$(call agents,$(BASELINES) $(LEARNERS)) --out "$(OUT)"

# Every published run: under the two protocols, and then with the learners' own budgets.
suite: OUT ?= results/suite
suite: UNAIDED = $(BIN)/enter-gym benchmark --out "$(OUT)/unaided" --protocol unaided
suite: STANDARD = $(BIN)/enter-gym benchmark --out "$(OUT)/standard" --protocol standard
suite: RUN = $(BIN)/enter-gym benchmark --out "$(OUT)"
suite: .venv/.train
	$(UNAIDED) --suite steady --suite penalties --suite random
	$(UNAIDED) --suite memory $(call agents,oracle age-only zero-wait random $(WITH_MEMORY))
	$(UNAIDED) --suite steady --online $(call agents,natural-ac differential-q)
	$(STANDARD) --suite steady --suite penalties $(call agents,ppo dqn $(AVERAGE))
	$(STANDARD) --suite scheduling --agent ppo
	$(STANDARD) --suite memory $(call agents,oracle age-only zero-wait random $(WITH_MEMORY))
	$(RUN) --suite penalties $(call agents,$(BASELINES) thompson plug-in) --seeds 5
	$(RUN) --suite scheduling $(call agents,$(SCHEDULERS) thompson) --seeds 5
	$(RUN) --suite steady $(REGIMES) --scenario fleets $(call agents,$(BASELINES) ppo dqn)
	$(RUN) $(REGIMES) --agent averaged
	$(RUN) --suite steady $(REGIMES) $(call agents,$(AVERAGE) thompson plug-in) --seeds 5
	$(RUN) --scenario paper --scenario four-types --scenario highway $(call agents,$(UNTUNED))
	$(RUN) $(NETWORKS:%=--scenario %)
	$(RUN) --suite steady $(REGIMES) --online --seeds 10 \
		$(call agents,$(BASELINES) differential-q thompson plug-in)
	$(RUN) $(REGIMES) --agent averaged --online --seeds 10
	$(RUN) --scenario paper $(call agents,$(UNTUNED)) --online
	$(RUN) $(NETWORKS:%=--scenario %) --online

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
