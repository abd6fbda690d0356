# Each target does its own set-up, in .venv and build/.
PYTHON ?= python3
BIN := .venv/bin
SANITIZED := build/sanitized
SOURCES := pyproject.toml CMakeLists.txt $(shell find src kernel -not -path '*/__pycache__*')
KERNEL := $(filter %.h %.cpp,$(SOURCES))
# These reach all of the kernel. The others would only make the sanitizers' run longer.
KERNEL_TESTS := api bdd_functions bdd_relations bddbddb fact_files functions functors golden \
	huge_relations large_inputs order out_of_turn patterns planning random_features random_programs \
	random_proofs saved_files sets tables threads updates
# A kept build folder, and so no build isolation, lets a change recompile only what it touches.
INSTALL := pip install --quiet --disable-pip-version-check
BUILD := --no-build-isolation --config-settings=build-dir=

.PHONY: demo test test-playground test-spark lint format sanitize bench clean

demo: .venv/installed
	$(BIN)/hornbeam run examples/points_to/points_to.dl -F examples/points_to/facts -D -

test: .venv/installed
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal \
		--ignore tests/playground --ignore tests/spark $(ARGS)

# These need Chromium and Java. Each shares one server or session among its tests.
test-playground test-spark: test-%: .venv/extras
	$(BIN)/pytest -q tests/$* $(ARGS)

lint: .venv/linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=src $(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(KERNEL)

format: .venv/linters
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(KERNEL)

# Python itself is not instrumented, so the runtime is preloaded and its leaks are not reported.
# Instrumented frames are large, so the deepest BDDs need more stack.
sanitize: $(SANITIZED)/venv/created
	PATH="$(CURDIR)/$(SANITIZED)/venv/bin:$$PATH" \
	$(SANITIZED)/venv/bin/$(INSTALL) $(BUILD)$(SANITIZED)/kernel '.[test]' \
		--config-settings=cmake.define.HORNBEAM_SANITIZE=ON \
		--config-settings=cmake.build-type=Debug --config-settings=install.strip=false
	ulimit -s 262144; LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		$(SANITIZED)/venv/bin/pytest -q --capture=sys -n auto --maxprocesses 8 --dist worksteal \
		$(KERNEL_TESTS:%=tests/test_%.py) $(ARGS)

bench: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/$(INSTALL) $(BUILD)build/kernel '.[bench]'
	$(BIN)/python benchmarks/run.py $(ARGS)

clean:
	rm -rf .venv build dist

# PySpark comes as source, and needs setuptools to make its wheel.
%/created:
	$(PYTHON) -m venv $*
	$*/bin/$(INSTALL) scikit-build-core nanobind cmake ninja 'setuptools>=70.1'
	touch $@

.PRECIOUS: %/created
.venv/installed: .venv/created $(SOURCES)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/$(INSTALL) $(BUILD)build/kernel '.[test]'
	touch $@

.venv/linters: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/$(INSTALL) $(BUILD)build/kernel '.[lint]'
	touch $@

.venv/extras: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/$(INSTALL) $(BUILD)build/kernel '.[test-extras]'
	touch $@
