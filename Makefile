# Works with GNU make 3.81. docs/studies.md explains the targets and the variables.

PYTHON = python3
METHOD = certified
SOLVER = highs
SEED = 0
WORKERS = 0
SCHEDULER =
DATA =
OUTPUT =
ONLY =

# These reach the shell as variables, so spaces and quotes in a path do no harm.
export DATA OUTPUT

BIN = .venv/bin
READY = .venv/.ready
STUDY = $(BIN)/python -m evrp.study $@ --only "$(ONLY)" --method "$(METHOD)" --solver "$(SOLVER)" \
	--seed "$(SEED)" --workers "$(WORKERS)" --scheduler "$(SCHEDULER)" --data "$$DATA" --output "$$OUTPUT"

.PHONY: help env all quick audit verify notebooks lab test lint pytest nbval bench

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' Makefile
	@echo
	@echo '  Variables: METHOD SOLVER SEED WORKERS SCHEDULER DATA OUTPUT ONLY PYTHON'
	@echo '  For example: make all METHOD=enhanced SOLVER=gurobi, or make all DATA="my city.xlsx"'

env: $(READY) ## create .venv from requirements.lock

all: $(READY) ## run every notebook at the paper's scale, into outputs/
	@$(STUDY)

quick: $(READY) ## run every notebook at the small scale, into build/quick/
	@$(STUDY)

audit: $(READY) ## run the long sweeps behind the verdict, into outputs/
	@$(STUDY)

verify: $(READY) ## recompute the tables without the cache, and report each figure that differs
	@$(STUDY)

notebooks: $(READY) ## renew the small-scale outputs that notebooks/ holds and nbval compares
	@$(STUDY)

lab: $(READY) ## open the notebooks in JupyterLab
	JUPYTER_PATH="$$PWD/.venv/share/jupyter" $(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

bench: $(READY) ## compare the methods: cost, bound, time and memory
	$(BIN)/python benchmarks/bench.py

test: lint pytest nbval ## ruff, mypy, pytest and nbval

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: $(READY)
	$(BIN)/pytest -q -n 2

# An empty cache, so that every number which nbval compares is computed by today's code.
nbval: $(READY)
	cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && \
	EVRP_CACHE="$$cache" $(BIN)/pytest -q -n 2 --dist loadscope --nbval --nbval-current-env notebooks

$(READY): requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "evrp needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	@echo 'Compiling the default method, once'
	$(BIN)/python -c 'import evrp; from evrp.cities.generate import small_city; evrp.solve(small_city().first_periods(3), effort=0.02)'
	touch $@
