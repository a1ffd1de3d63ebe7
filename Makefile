PYTHON ?= python3
BIN := .venv/bin

# Without bytecode, every start of `tou` spends seconds on its imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint wheel-check bench

# The stamp is remade when the requirements change, so every target does its own set-up.
.venv/installed: setup.cfg constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tou-env needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[train,cluster,dev]'
	@# On all cores, which pip would not use. Some libraries hold files for other Pythons, which may fail.
	$(BIN)/python -m compileall -qq -j 0 .venv/lib tou_env agents baselines || true
	touch $@

demo: .venv/installed
	rm -rf runs/demo
	$(BIN)/tou train ev-garage --mechanism lp-posted --mechanism block --init learned --steps 8192 --out runs/demo/adversary
	$(BIN)/tou stress ev-garage --mechanism lp-posted --mechanism block --episodes 10 --report runs/demo/report.html \
		--adversary random --adversary low-value-first --adversary runs/demo/adversary --adversary exact

test: .venv/installed
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: .venv/installed
	$(BIN)/python tests/check_install.py wheel

bench: .venv/installed
	$(BIN)/python -m benchmarks.speed
