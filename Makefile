# Each target does its own set-up in .venv and build/. docs/development.md describes them.

PYTHON ?= python3
VENV := .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
SOURCES := pyproject.toml CMakeLists.txt \
	$(shell find cmake csrc python -name __pycache__ -prune -o -print)
CXX_FILES := $(shell find csrc tests bench examples -name '*.[ch]pp' -o -name '*.[ch]')
WERROR ?= OFF
FUZZ_SECONDS ?= 300

export PATH := $(BIN):$(PATH)
export MYOKERN_WERROR := $(WERROR)

.PHONY: dev demo test test-isas lint format bench bench-peers results check-symbols check-embedding \
	check-sanitizers check-cpus check-packaging check-cross check-windows check-browser wheel docs \
	pictures fuzz clean

# From then on every target uses the editable install, until `make clean`.
dev: $(VENV)/.build
	@test -e $(VENV)/.editable || { rm -f $(VENV)/.myokern; touch $(VENV)/.editable; }
	@$(MAKE) --no-print-directory -s $(VENV)/.myokern

demo: $(VENV)/.myokern
	myokern demo $(FILE)

test: $(VENV)/.myokern $(VENV)/.test
	pytest -n auto --maxprocesses 4 $(ARGS)

# `test` covers the best instruction set, and this the others.
test-isas: $(VENV)/.myokern $(VENV)/.test
	for isa in $$(cd tests && python -c 'from support import ISAS; print(*ISAS[:-1])'); do \
		echo "MYOKERN_ISA=$$isa" && MYOKERN_ISA=$$isa pytest -q -n auto --maxprocesses 4 -m kernel || exit 1; done

lint: $(VENV)/.myokern $(VENV)/.lint
	ruff check
	ruff format --check
	@clang-format --dry-run --Werror $(CXX_FILES)
	mypy
	python -m mypy.stubtest --concise --allowlist .ci/stubtest-allow.txt myokern._core

format: $(VENV)/.lint
	ruff check --fix-only
	ruff format
	@clang-format -i $(CXX_FILES)

bench: $(VENV)/.myokern $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 pytest -q bench/gate \
		--benchmark-columns=min,median,rounds $(ARGS)

bench-peers: build/envs/peers/.ready build/envs/libemg/.ready
	build/envs/peers/bin/python -m bench.report $(ARGS)

results: $(VENV)/.myokern
	python -m bench.studies.results

check-symbols: build/wheel/.built
	.ci/check-symbols build/python

check-embedding check-sanitizers check-cpus check-packaging check-browser: $(VENV)/.myokern $(VENV)/.test
	.ci/$@

check-cross check-windows: $(VENV)/.cross
	.ci/$@ $(ARGS)

wheel: $(VENV)/.myokern $(VENV)/.test $(VENV)/.cross
	.ci/build-wheel

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 mkdocs build
	@echo "The manual is build/site/index.html"

pictures: $(VENV)/.myokern $(VENV)/.test
	python docs/tools/pictures.py

fuzz: $(VENV)/.build
	tests/fuzz/run $(FUZZ_SECONDS)

clean:
	rm -rf build $(VENV)

$(VENV)/.build: requirements/build.txt
	$(PYTHON) -m venv $(VENV)
	$(PIP) install -r $<
	@touch $@

$(VENV)/.lint $(VENV)/.cross $(VENV)/.docs: $(VENV)/.%: requirements/%.txt $(VENV)/.build
	$(PIP) install -r $<
	@touch $@

build/wheel/.built: $(SOURCES) $(VENV)/.build
	rm -rf build/wheel
	$(PIP) wheel --no-deps --no-build-isolation --wheel-dir build/wheel . \
		-Cbuild-dir=build/python -Ccmake.define.MYOKERN_WERROR=$(WERROR)
	@touch $@

ifeq ($(wildcard $(VENV)/.editable),)
$(VENV)/.myokern: build/wheel/.built
	$(PIP) install --force-reinstall --no-deps build/wheel/myokern-*.whl
	$(PIP) install myokern
	@touch $@
else
# The install lists the Python files, so it is made again when one comes or goes.
FILE_LIST := build/dev/.files-$(firstword $(shell find python -name '*.py' | sort | cksum))
$(VENV)/.myokern: $(filter-out python%,$(SOURCES)) $(FILE_LIST) $(VENV)/.build
	$(PIP) install --no-build-isolation --editable . -Cbuild-dir=build/dev \
		-Ccmake.define.CMAKE_UNITY_BUILD=OFF -Ccmake.define.MYOKERN_WERROR=$(WERROR)
	@touch $@

$(FILE_LIST):
	@mkdir -p $(@D) && rm -f $(@D)/.files-* && touch $@
endif

$(VENV)/.test: requirements/test.txt requirements/no-deps.txt pyproject.toml | $(VENV)/.myokern
	$(PIP) install "myokern[all]" -r requirements/test.txt
	$(PIP) install --no-deps -r requirements/no-deps.txt
	@touch $@

# One package at a time, so that a peer that cannot be installed is only reported as missing.
build/envs/%/.ready: bench/baselines/envs/%.txt build/wheel/.built
	test -d $(@D) || $(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q --force-reinstall --no-deps build/wheel/myokern-*.whl
	$(@D)/bin/pip install -q myokern -c $<
	grep -v '^#' $< | while read -r peer; do $(@D)/bin/pip install -q "$$peer" -c $< || true; done
	$(if $(filter libemg,$*),$(@D)/bin/pip install -q --no-deps libemg || true)
	@touch $@
