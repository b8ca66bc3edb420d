# Needs Python 3.11 or later and make. The first target that you run creates .venv.
# `make test VENV=path` uses an environment that you have, and installs nothing into it.
PYTHON = python3
VENV = .venv
BIN = $(abspath $(VENV))/bin
PY = "$(BIN)/python"

export PATH := $(BIN):$(PATH)
export PYTHONPATH := $(CURDIR)

ifeq ($(VENV),.venv)
USER_ENV = .venv/installed-notebooks
DEV_ENV = .venv/installed-dev
endif

.PHONY: help demo test lab sync outputs check docs preview bench tables refine-study false-factors-study recovery-study clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile

demo: $(USER_ENV) ## Analyse a real personality survey
	$(PY) -m discfa fit --example bfi --family auto
	@echo; echo "A, C, E, N and O are the Big Five personality scales. Next: make lab, and open guide/01_first_fit.ipynb."

test: $(DEV_ENV) ## Run the tests and every notebook (ONLY=paths runs some)
	$(PY) -m pytest -n logical --maxprocesses 8 --dist loadfile --nbmake --nbmake-timeout 600 \
		--durations 10 $(or $(ONLY),tests nbs)

lab: $(USER_ENV) ## Open the notebooks in JupyterLab
	$(PY) -m jupyterlab --notebook-dir nbs

sync: $(DEV_ENV) ## Format, clean and export the notebooks, and rewrite the README
	$(PY) -m ruff check --quiet --fix-only --select I
	$(PY) -m ruff format --quiet
	$(PY) -m tools.sync

outputs: $(DEV_ENV) ## Run the notebooks and store their outputs (ONLY=paths runs some)
	$(PY) -m tools.outputs $(ONLY)
	$(PY) -m tools.sync

check: $(DEV_ENV) ## Lint, check types, and check that exports and README match the notebooks
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy
	$(PY) -m tools.sync --check

docs: $(DEV_ENV) ## Build the site in _site
	$(PY) -m tools.site

preview: docs ## Build the site and serve it on this machine
	$(PY) -m http.server --bind 127.0.0.1 --directory _site

bench: $(DEV_ENV) ## Time discfa beside its peers (needs DISCFA_DATA; ONLY=peers runs one part)
	$(PY) -m benchmarks $(ONLY)

tables: $(USER_ENV) ## Rerun the paper's simulations (some minutes; goes on if interrupted)
	$(PY) -m discfa.studies._tables tables --output nbs/results/selection_tables.json
	$(PY) -m discfa.studies._tables large --output nbs/results/selection_large.json

refine-study: $(DEV_ENV) ## Rerun the study of the searches against the optimum (needs DISCFA_DATA)
	$(PY) -m discfa.studies._refine

false-factors-study: $(DEV_ENV) ## Rerun the study of factors in shuffled data (needs DISCFA_DATA)
	$(PY) -m discfa.studies._false_factors

recovery-study: $(DEV_ENV) ## Rerun the study of the ordinal family on normal factor models
	$(PY) -m discfa.studies._recovery

clean: ## Remove the built site and distributions
	rm -rf _site dist

.venv/installed-%: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("discfa needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	$(PY) -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
