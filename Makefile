# Every target sets up .venv when it is missing or out of date.
# Paths stay relative, so that the checkout may sit in a folder with a space in its name.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# This is `snakemake --cores 8`, once the values of --config that the shell has cut are whole again.
SNAKEMAKE := $(BIN)/python -m reproduction.plumbing.launch --cores 8
# One line of progress in place of each job's description. `make LOGGER=` shows those again.
LOGGER ?= --logger=progress

.PHONY: all setup test lint bench lab

all: $(READY)
	@$(SNAKEMAKE) $(ARGS) $(LOGGER)

setup: $(READY)

test: $(READY)
	$(BIN)/python -m pytest $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

# Only this needs the data of the problems from practice, and Uno. envs/bench.txt says why --no-deps.
bench: $(READY)
	$(BIN)/python -m pip install --quiet --no-deps --requirement envs/bench.txt
	$(SNAKEMAKE) bench --keep-going $(ARGS)

# JupyterLab, with the tour. It is installed at its first use, as nothing else needs it.
lab: $(READY)
	$(BIN)/python -m pip install --quiet --requirement envs/lab.txt
	$(BIN)/python -m jupyterlab workflow/notebooks/tour.ipynb $(ARGS)

$(READY): envs/requirements.txt pyproject.toml
	$(PYTHON) envs/check.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
