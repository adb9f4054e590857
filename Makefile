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

# An active conda environment that has evrp, as environment.yml makes one, takes the place of .venv.
CONDA := $(if $(CONDA_PREFIX),$(shell test -x "$$CONDA_PREFIX/bin/evrp" && echo yes))
ENV = $(if $(CONDA),"$$CONDA_PREFIX",.venv)
BIN = $(ENV)/bin
READY = $(if $(CONDA),.cache/ready-$(shell echo "$$CONDA_PREFIX" | cksum | tr ' ' -),.venv/.ready)

quote = '$(subst ','\'',$(1))'
option = $(if $(2),--$(1)=$(call quote,$(2)))
flag = $(findstring $(1),$(filter-out --%,$(firstword -$(MAKEFLAGS))))
STUDY = $(BIN)/python -m evrp.study
SETTINGS = $(strip --scale=$(SCALE) --method=$(METHOD) --solver=$(SOLVER) --seed=$(SEED) --workers=$(WORKERS) \
	$(if $(call flag,B),--force)) \
	$(call option,scheduler,$(SCHEDULER)) $(call option,data,$(DATA)) $(call option,output,$(OUTPUT))
# The runner tells by content what is due, which make cannot. It is given make's -j, -B and -n.
run_notebooks = $(if $(call flag,n),test ! -x $(BIN)/python || )$(STUDY) $(1) $(call option,only,$(ONLY)) $(SETTINGS) \
	--jobs=$(or $(patsubst -j%,%,$(lastword $(filter -j%,$(MAKEFLAGS)))),$(JOBS)) $(if $(call flag,n)$(call flag,q)$(call flag,t),--dry-run)

.PHONY: help env all quick audit verify notebooks lab bench test results lint pytest nbval release1 release2 minimums

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z0-9]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' Makefile
	@echo '  make 05         run one notebook, after those that it needs'
	@echo
	@echo '  Variables: METHOD SOLVER SEED SCALE WORKERS JOBS SCHEDULER DATA OUTPUT ONLY TOLERANCE OUTSIDE PYTHON'
	@echo '  For example: make all METHOD=enhanced SOLVER=gurobi, or make all DATA="my city.xlsx"'

env: $(READY) ## create .venv from requirements.lock, unless a conda environment with evrp is active

all: $(READY) ## run every notebook at the paper's scale, into outputs/
	@+$(call run_notebooks,all)

quick: $(READY) ## run every notebook at the small scale, into build/quick/
	@+$(call run_notebooks,quick)

audit: $(READY) ## run the long sweeps of notebooks 09 and 11, into outputs/
	@$(STUDY) audit $(call option,only,$(ONLY)) $(SETTINGS)

verify: $(READY) ## recompute the tables without the cache, and report each figure that differs
	@$(STUDY) verify $(call option,only,$(ONLY)) $(call option,tolerance,$(TOLERANCE)) $(SETTINGS)

notebooks: $(READY) ## renew the small-scale outputs that notebooks/ holds and nbval compares
	@$(STUDY) notebooks $(call option,only,$(ONLY))

lab: $(READY) ## open the notebooks in JupyterLab
	JUPYTER_PATH="$$(cd $(ENV) && pwd)/share/jupyter" $(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

bench: $(READY) ## compare the methods: cost, bound, time and memory
	$(BIN)/python benchmarks/bench.py $(ONLY) $(call option,outside,$(OUTSIDE))

# `make 05` runs the notebooks of that number, after those that they need.
NUMBERS := $(sort $(foreach path,$(filter notebooks/%,$(wildcard notebooks/[0-9][0-9]_*.ipynb)),$(firstword $(subst _, ,$(notdir $(path))))))
.PHONY: $(NUMBERS)
$(NUMBERS): $(READY)
	@+$(call run_notebooks,all --through=$@)

results: all ;

# ---- Tests

test: lint pytest nbval ## ruff, mypy, import-linter, pytest and nbval

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --cache-dir .cache/imports

# The tests start hundreds of processes, which should not each compile what they import.
pytest nbval release1 release2: export PYTHONDONTWRITEBYTECODE =

pytest: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal --ignore=tests/tweaks

# An empty cache, so that every number which nbval compares is computed by today's code. The tweaks then reuse it.
# Two notebooks run at once, so each keeps to one core and starts no workers.
nbval: export LOKY_MAX_CPU_COUNT = 1
nbval: $(READY)
	cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && \
	export EVRP_CACHE="$$cache" && \
	$(BIN)/pytest -q -n 2 --dist loadscope --nbval --nbval-current-env notebooks && \
	$(BIN)/pytest -q -n 2 --dist load --maxschedchunk 1 tests/tweaks

release1: ## run release 1's notebooks, unchanged, at the small scale
release2: ## the same for release 2, and the examples of its docs
release1 release2: $(READY)
	rm -rf build/$@ && mkdir -p build/$@
	cp -R data tests/data/$@/notebooks build/$@
	python="$$(cd $(BIN) && pwd)/python" && cd build/$@ && \
	"$$python" -m evrp.study quick $(call option,only,$(ONLY)) --workers=$(WORKERS) --jobs=$(JOBS) && \
	for example in $(wildcard tests/data/$@/examples/*.py); do MPLBACKEND=agg "$$python" ../../$$example || exit; done

LOWEST = .cache/minimums
TESTS = --ignore=tests/test_packaging.py --ignore=tests/tweaks

minimums: ## run the tests with the lowest version of each dependency that pyproject.toml allows
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	grep -oE '"[A-Za-z][A-Za-z0-9_-]*(\[[a-z]+\])?>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' >$(LOWEST)/pins.txt
	$(LOWEST)/$(PIP) --prefer-binary --constraint $(LOWEST)/pins.txt -e '.[$(EXTRAS)]'
	NUMBA_CACHE_DIR="$$PWD/$(LOWEST)/numba" $(LOWEST)/bin/pytest -q $(TESTS)

# ---- The environment

PIP = bin/python -m pip install --quiet --disable-pip-version-check
EXTRAS = notebooks,dask,gurobi,parquet,roads,dev
PLATFORM = $(shell $(PYTHON) -c 'import platform; print(platform.system(), platform.machine())')
SUPPORTED = import sys; sys.exit(0 if (3, 11) <= sys.version_info[:2] <= (3, 15) else \
	"evrp is set up for Python 3.11 to 3.15, and this is %d.%d. " % sys.version_info[:2] + \
	"Name another, as in make PYTHON=python3.13, or use conda: see docs/studies.md.")
INTEL_MAC = echo 'requirements.lock has no wheels for Intel Macs: taking the newest versions that have them' && \
	$(ENV)/$(PIP) --prefer-binary -e '.[$(EXTRAS)]'
# Wheels alone, so that a platform which lacks one is told so at once. odfpy has none, and is plain Python.
LOCKED = $(ENV)/$(PIP) --no-compile --only-binary :all: --no-binary odfpy -r requirements.lock || { echo >&2 \
	'Installing failed. If a wheel is missing for this Python, delete .venv and try make PYTHON=python3.13.'; exit 1; }; \
	$(ENV)/$(PIP) --no-deps -e .
# Three programs, which run two at a time. Each call must be on a city that is large or small enough to reach its kernels.
BYTECODE = import compileall, sysconfig; compileall.compile_dir(sysconfig.get_path("purelib"), quiet=2)
CITY = import evrp; from evrp.study import small_city; city = small_city(periods=3)
TIMETABLES = $(CITY); evrp.solve(city, effort=0.02); evrp.timetable(small_city(region=1, periods=1), effort=0.02)
HEDGES_AND_TOURS = $(CITY); evrp.hedge(city, evrp.sample_scenarios(city, 2), effort=0.02, workers=1); \
	evrp.solve(city.with_parameters(van_capacity=99), max_stops=3, effort=0.02)

$(READY): requirements.lock
	@test -x $(BIN)/pip || $(PYTHON) -c '$(SUPPORTED)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(if $(findstring Darwin x86_64,$(PLATFORM)),$(INTEL_MAC),$(LOCKED))
	@echo 'Compiling the libraries, the default method, timetables, hedges and tours, once'
	@printf '%s\0' '$(BYTECODE)' '$(TIMETABLES)' '$(HEDGES_AND_TOURS)' | xargs -0 -n 1 -P 2 $(BIN)/python -W ignore -c
	@mkdir -p $(@D)
	touch $@
