PYTHON ?= python3
BIN := .venv/bin
PYTEST_FLAGS ?= --quiet --numprocesses auto --maxprocesses 4

# Without bytecode, every start of `tou` spends seconds on its imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-oldest lint site wheel-check bench

# The stamp is remade when the requirements change, so every target does its own set-up.
.venv/installed: setup.cfg constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tou-env needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[train,game,parquet,cluster,dev]'
	@# On all cores, which pip would not use. Some libraries hold files for other Pythons, which may fail.
	$(BIN)/python -m compileall -qq -j 0 .venv/lib tou_env agents baselines || true
	touch $@

demo: .venv/installed
	rm -rf runs/demo
	$(BIN)/tou train ev-garage --updates 100 --out runs/demo/adversary
	$(BIN)/tou stress ev-garage --mechanism lp-posted --mechanism block --episodes 10 --report runs/demo/report.html \
		--adversary random --adversary low-value-first --adversary runs/demo/adversary --adversary exact
	$(BIN)/tou benchmark --task garage --adversary runs/demo/adversary

test: .venv/installed
	OMP_NUM_THREADS=1 $(BIN)/pytest $(PYTEST_FLAGS)

# The same tests, in a venv that has each requirement at its lower bound in setup.cfg.
# Old libraries use what their own, newest, requirements deprecate, so that one kind of warning is let through.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -nE 's/^ +([a-z0-9-]+)(\[.*\])?>=([0-9.]+)$$/\1==\3/p' setup.cfg > .venv-oldest/bounds.txt
	grep ^torch constraints.txt >> .venv-oldest/bounds.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/bounds.txt \
		--editable '.[train,game,parquet,cluster]' pytest pytest-xdist
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/kernels OMP_NUM_THREADS=1 .venv-oldest/bin/pytest $(PYTEST_FLAGS) -W ignore::DeprecationWarning

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# Not --quiet, which would let warnings pass.
site: .venv/installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

wheel-check: .venv/installed
	$(BIN)/python tests/check_install.py wheel

bench: .venv/installed
	$(BIN)/python -m benchmarks.speed
