# Works with GNU make 3.81. docs/studies.md explains the targets and the variables.

PYTHON = python3
METHOD = certified
SOLVER = highs
SEED = 0
SCALE = paper
WORKERS = 0
JOBS = 2
SCHEDULER =
DATA =
OUTPUT =
ONLY =
TOLERANCE =
OUTSIDE =

BIN = .venv/bin
READY = .venv/.ready
quote = '$(subst ','\'',$(1))'
option = $(if $(2),--$(1)=$(call quote,$(2)))
STUDY = $(BIN)/python -m evrp.study
SETTINGS = $(strip --scale=$(SCALE) --method=$(METHOD) --solver=$(SOLVER) --seed=$(SEED) --workers=$(WORKERS) \
	$(if $(findstring B,$(MFLAGS)),--force)) \
	$(call option,scheduler,$(SCHEDULER)) $(call option,data,$(DATA)) $(call option,output,$(OUTPUT))
# Unless make was given -j, JOBS notebooks run at a time. They take turns on the cores.
SIDE_BY_SIDE = --no-print-directory $(if $(findstring j,$(MFLAGS)),,-j$(JOBS))

.PHONY: help env all quick audit verify notebooks lab bench test lint pytest nbval release1 minimums

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z0-9]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' Makefile
	@echo '  make 05         run one notebook, after those that it needs'
	@echo
	@echo '  Variables: METHOD SOLVER SEED SCALE WORKERS JOBS SCHEDULER DATA OUTPUT ONLY TOLERANCE OUTSIDE PYTHON'
	@echo '  For example: make all METHOD=enhanced SOLVER=gurobi, or make all DATA="my city.xlsx"'

env: $(READY) ## create .venv from requirements.lock

all: $(READY) ## run every notebook at the paper's scale, into outputs/
	@$(MAKE) $(SIDE_BY_SIDE) results

quick: $(READY) ## run every notebook at the small scale, into build/quick/
	@$(MAKE) $(SIDE_BY_SIDE) results SCALE=small

audit: $(READY) ## run the long sweeps of notebooks 09 and 11, into outputs/
	@$(STUDY) audit $(call option,only,$(ONLY)) $(SETTINGS)

verify: $(READY) ## recompute the tables without the cache, and report each figure that differs
	@$(STUDY) verify $(call option,only,$(ONLY)) $(call option,tolerance,$(TOLERANCE)) $(SETTINGS)

notebooks: $(READY) ## renew the small-scale outputs that notebooks/ holds and nbval compares
	@$(STUDY) notebooks $(call option,only,$(ONLY))

lab: $(READY) ## open the notebooks in JupyterLab
	JUPYTER_PATH="$$PWD/.venv/share/jupyter" $(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

bench: $(READY) ## compare the methods: cost, bound, time and memory
	$(BIN)/python benchmarks/bench.py $(ONLY) $(call option,outside,$(OUTSIDE))

# ---- The notebooks

# Make cannot name a file with a space in it. The second wildcard drops the pieces, and the stamps cover the file.
files = $(wildcard $(wildcard $(1)))
numbers = $(sort $(foreach path,$(filter notebooks/%,$(1)),$(firstword $(subst _, ,$(notdir $(path))))))
NUMBERS := $(call numbers,$(wildcard notebooks/[0-9][0-9]_*.ipynb))
chosen_by = $(or $(filter $(NUMBERS),$(call numbers,$(wildcard notebooks/$(1)*.ipynb))),$(error no notebook's name starts with '$(1)'))
CHOSEN := $(if $(ONLY),$(foreach start,$(ONLY),$(call chosen_by,$(start))),$(NUMBERS))

# $(DONE)/05 stands for the results of notebook 05. Make goes by dates, which a checkout changes and a new variable
# does not. So before make looks, each of these marks is renewed if its results still hold by content, or else removed.
ifneq ($(filter results $(NUMBERS),$(MAKECMDGOALS)),)
DONE := $(shell $(STUDY) all --for-make=marks $(SETTINGS) 2>/dev/null)
endif
DONE := $(or $(DONE),.cache/stamps/none)

notebook = $(call files,notebooks/$(1)_*.ipynb)
after = $(addprefix $(DONE)/,$(filter $(1),$(CHOSEN)))
CODE := $(READY) $(call files,evrp/*.py evrp/*/*.py evrp/*/*/*.py)
PUBLISHED := $(call files,data/published/*.csv)
SAMPLE := $(call files,data/sample/*.csv data/sample/*.xlsx)
# Notebooks 01 and 02 build the stand-in. The small city and a user's own need no building.
ATLANTA := $(if $(DATA)$(filter small,$(SCALE)),,$(call files,data/atlanta/*/*.csv) $(call after,01 02))

$(DONE)/01: $(call notebook,01) $(PUBLISHED)
$(DONE)/02: $(call notebook,02) $(PUBLISHED) $(filter %/01,$(ATLANTA))
$(DONE)/03: $(call notebook,03) $(PUBLISHED) $(ATLANTA)
$(DONE)/04: $(call notebook,04) $(PUBLISHED) $(ATLANTA)
$(DONE)/05: $(call notebook,05) $(PUBLISHED) $(ATLANTA)
$(DONE)/06: $(call notebook,06) $(PUBLISHED) $(ATLANTA)
$(DONE)/07: $(call notebook,07) $(PUBLISHED) $(ATLANTA)
$(DONE)/08: $(call notebook,08) $(SAMPLE) $(ATLANTA)
$(DONE)/09: $(call notebook,09) $(PUBLISHED) $(ATLANTA) $(call after,00 01 02 03 04 05 06 07 08)
$(DONE)/10: $(call notebook,10) $(PUBLISHED) $(ATLANTA)
$(DONE)/11: $(call notebook,11) $(PUBLISHED) $(ATLANTA)
# A notebook of your own, from 10 on, runs after those of ours with lower numbers, and may read their tables.
OURS := notebooks/10_timetables.ipynb notebooks/11_uncertain_demand.ipynb
YOURS := $(call numbers,$(filter-out $(OURS),$(wildcard notebooks/[1-9][0-9]_*.ipynb)))
below = $(call after,0% $(if $(filter-out 10,$(1)),10) $(if $(filter-out 10 11,$(1)),11))
$(foreach n,$(YOURS),$(eval $(DONE)/$(n): $(call notebook,$(n)) $(call below,$(n))))

$(addprefix $(DONE)/,$(NUMBERS)): $(CODE)
	@$(STUDY) all --only=$(@F) --for-make=recipe $(SETTINGS)

$(NUMBERS): %: $(DONE)/% ;
results: $(call after,$(NUMBERS)) ;

# ---- Tests

test: lint pytest nbval ## ruff, mypy, import-linter, pytest and nbval

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --cache-dir .cache/imports

# The tests start hundreds of processes, which should not each compile what they import.
pytest nbval release1: export PYTHONDONTWRITEBYTECODE =

pytest: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal

# An empty cache, so that every number which nbval compares is computed by today's code.
nbval: $(READY)
	cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && \
	EVRP_CACHE="$$cache" $(BIN)/pytest -q -n 2 --dist loadscope --nbval --nbval-current-env notebooks

release1: $(READY) ## run release 1's nine notebooks, unchanged, at the small scale
	rm -rf build/release1 && mkdir -p build/release1
	cp -R data tests/data/release1/notebooks build/release1
	cd build/release1 && ../../$(STUDY) quick $(call option,only,$(ONLY)) --workers=$(WORKERS)

LOWEST = .cache/minimums
TESTS = --ignore=tests/test_packaging.py

minimums: ## run the tests with the lowest version of each dependency that pyproject.toml allows
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	grep -oE '"[A-Za-z][A-Za-z0-9_-]*(\[[a-z]+\])?>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' >$(LOWEST)/pins.txt
	$(LOWEST)/$(PIP) --prefer-binary --constraint $(LOWEST)/pins.txt -e '.[$(EXTRAS)]'
	NUMBA_CACHE_DIR="$$PWD/$(LOWEST)/numba" $(LOWEST)/bin/pytest -q $(TESTS)

# ---- The environment

PIP = bin/python -m pip install --quiet --disable-pip-version-check
EXTRAS = notebooks,dask,gurobi,parquet,roads,dev
PLATFORM = $(shell $(PYTHON) -c 'import platform; print(platform.system(), platform.machine())')
INTEL_MAC = echo 'requirements.lock has no wheels for Intel Macs: taking the newest versions that have them' && \
	.venv/$(PIP) --prefer-binary -e '.[$(EXTRAS)]'
LOCKED = .venv/$(PIP) -r requirements.lock && .venv/$(PIP) --no-deps -e .
COMPILE = import evrp; from evrp.cities.generate import small_city; city = small_city().first_periods(3); \
	plan = evrp.solve(city, effort=0.02); evrp.replay(plan, city.demand.assign(containers=2), effort=0.02); \
	evrp.timetable(city, effort=0.02)

$(READY): requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "evrp needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(if $(findstring Darwin x86_64,$(PLATFORM)),$(INTEL_MAC),$(LOCKED))
	@echo 'Compiling the default method, replays and timetables, once'
	$(BIN)/python -c '$(COMPILE)'
	touch $@
