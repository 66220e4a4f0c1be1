# Needs only Python 3.11 or later. Each target installs what it uses into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# Scripts of experiments/, in the order in which they build on one another.
# docs/architecture.md says what each writes, needs and costs.
WEIGHTS = train_boundaries train_pacing lead_fields fit_cohort find_suspects train_swaps \
	fit_swap_thresholds train_serial train_height train_published train_gregg calibrate_published
RESULTS = score_beats score_pacing score_quality score_swaps score_serial score_height \
	score_height_recorded choose_sources score_expansion score_cohort study_tables feature_sets \
	compare_methods explain_la_ll replay_monitor score_calibration audit_ptbxl benchmark_report \
	benchmark_monitor benchmark_readers benchmark_screening study_speed study_scale draw_faults \
	draw_report

module = $(subst /,.,$(basename $(wildcard experiments/*/$1.py experiments/*/*/$1.py)))

.PHONY: run test test-oldest lint weights results docs $(WEIGHTS) $(RESULTS)
.NOTPARALLEL:

run: $(VENV)/.plain
	$(BIN)/bspm-misplace reproduce $(ARGS)

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/pins.txt
	$(MAKE) test VENV=.venv-oldest PINS="-c .venv-oldest/pins.txt"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

weights: $(WEIGHTS)
results: $(RESULTS) docs

$(WEIGHTS) $(RESULTS): $(VENV)/.train
	OMP_NUM_THREADS=1 $(BIN)/python -m $(call module,$@) $(ARGS)

docs: $(VENV)/.plain
	$(BIN)/python -m $(call module,refresh_docs)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain $(VENV)/.test $(VENV)/.dev $(VENV)/.train: $(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet $(PINS) -e ".$(filter-out [plain],[$*])"
	touch $@
