# Needs only Python 3.11 or later. Each target installs what it uses into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# Scripts of experiments/, in the order in which they build on one another.
# docs/reference/rebuilding.md says what each writes, needs and costs.
WEIGHTS = train_boundaries train_pacing lead_fields fit_body map_neighbours fit_cohort \
	train_swaps train_variation train_order train_plausibility train_variants fit_swap_thresholds \
	train_serial train_height train_height_change train_published train_gregg calibrate_published
RESULTS = study_tables common_moves random_features few_features feature_sets check_comparisons \
	score_neighbours score_neighbour_features score_noise score_rises \
	choose_sources score_expansion score_map_checks \
	score_beats score_pacing score_quality score_verdicts score_cannot_tell score_effects \
	score_swaps score_rules score_variation score_serial score_variants audit_ptbxl score_calibration \
	score_height score_height_recorded score_missing_p score_height_change score_height_in_report \
	score_printouts choose_printout_height score_printout_height score_recognition round_trips \
	compare_methods score_heden explain_la_ll replay_monitor draw_faults draw_report
BENCHMARKS = study_speed study_scale benchmark_simulator benchmark_maps benchmark_report \
	benchmark_pdf benchmark_readers benchmark_screening benchmark_arrays benchmark_serve \
	benchmark_monitor
# Its list of suspects is an input of the training, so `make weights` leaves it alone.
ON_REQUEST = find_suspects

module = $(subst /,.,$(basename $(wildcard experiments/*/$1.py experiments/*/*/$1.py)))

.PHONY: run test test-oldest lint data weights results docs \
	$(WEIGHTS) $(RESULTS) $(BENCHMARKS) $(ON_REQUEST)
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

data: $(VENV)/.plain
	$(BIN)/python -m $(call module,gather_data) $(ARGS)

weights: $(WEIGHTS)
results: $(RESULTS) $(BENCHMARKS) docs

$(WEIGHTS) $(RESULTS) $(BENCHMARKS) $(ON_REQUEST): $(VENV)/.train
	OMP_NUM_THREADS=1 $(BIN)/python -m $(call module,$@) $(ARGS)

docs: $(VENV)/.test
	$(BIN)/python -m $(call module,refresh_docs)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain $(VENV)/.test $(VENV)/.dev $(VENV)/.train: $(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet $(PINS) -e ".$(filter-out [plain],[$*])"
	touch $@
