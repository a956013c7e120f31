# Everything installs into $(VENV). Run `make PYTHON=python3.12 demo` to choose the interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The test processes fill the cores, so more threads in each would only contend.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

VIEWER := swipe_torch/viewer
STUDIO := swipe_torch/studio/page

.PHONY: demo studio viewer test test-slow lint pythons benchmarks figures install-dev system-packages

demo: $(VENV)/.base
	$(BIN)/python infer.py video=sample/bookshelf.mp4

studio: $(VENV)/.base
	$(BIN)/swipe-mosaic studio

# The bundles are committed, so that users need no Node. Each names its sources' checksum, which a test compares.
viewer: system-packages
	esbuild $(VIEWER)/main.js $(VIEWER)/editor.js --bundle --minify --target=es2022 --log-level=warning \
		--outdir=$(VIEWER)/bundles --banner:js="/* swipe-torch, from sources $$(cat $(sort $(wildcard $(VIEWER)/*.js)) | shasum | cut -c-12) */"

test: install-dev
	$(PYTEST) --dist loadfile -m "not slow"

test-slow: install-dev
	$(PYTEST) --dist worksteal -m slow

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/mypy $(abspath $(BIN))/mypy
	$(BIN)/oxlint --deny-warnings $(VIEWER)/*.js $(STUDIO) tests/viewer
	tsc -p $(VIEWER)
	tsc -p $(STUDIO)

# Downloads torch once for each, so it is not part of CI.
pythons: system-packages
	.ci/pythons 3.12 3.13 oldest

benchmarks: install-dev
	$(BIN)/python -m benchmarks $(ARGS)

# Writes every table of docs/evaluation.md and docs/speed.md.
figures: install-dev
	$(BIN)/python -m benchmarks write=all $(ARGS)

install-dev: system-packages $(VENV)/.dev

system-packages:
	.ci/system-packages

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV) || { .ci/system-packages python3-venv && $(PYTHON) -m venv $(VENV); }

$(VENV)/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e '.[dev]'
	touch $@ $(VENV)/.base
