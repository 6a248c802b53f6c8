# Every target does its own set-up: gfortran, the virtual environment and the build.
PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOURCES := meson.build meson.options pyproject.toml scripts/build_backend.py \
	$(shell find fortran pyqueue fixtures/thesis -name __pycache__ -prune -o -type f -print)

.PHONY: reproduce test test-port test-large test-least test-windows lint docs benchmark install wheel dist \
	gfortran mingw clean

reproduce: install
	@$(BIN)/pyqueue reproduce

test: lint docs
	$(BIN)/pytest -q

test-port: install
	@$(PIP) "$$(grep '^pytest' requirements-dev.txt)"
	$(BIN)/pytest -q tests/appendix

test-least: | gfortran
	$(PYTHON) -m venv --clear build/least
	$(PYTHON) scripts/requirements.py > build/least/pins.txt
	build/least/bin/pip install --quiet ninja -r build/least/pins.txt
	export PATH="$(CURDIR)/build/least/bin:$$PATH" && \
		pip install --quiet --no-build-isolation --no-deps -Csetup-args=-Dfortran=enabled . && pytest -q $(TESTS)

test-windows: .venv/tools | mingw
	@sh scripts/ensure-program.sh wine wine wine64
	$(BIN)/python scripts/windows_tests.py $(TESTS)

test-large: install .venv/development
	$(BIN)/pytest -q -m large

lint: install .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/fortitude check fortran

docs: install .venv/development
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/docs

benchmark: install .venv/development
	$(PIP) quantecon pyworkforce
	$(BIN)/pyqueue bench
	for name in peer scale pool sizing targets review forecast forecast_error shifts rosters classes records dated simulation; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; \
	done

install: .venv/installed

wheel: .venv/packaging | gfortran
	@$(BIN)/python scripts/wheels.py

dist: .venv/packaging | mingw
	@$(BIN)/python scripts/dist.py

gfortran:
	@sh scripts/ensure-program.sh "$${FC:-gfortran}" gfortran

mingw:
	@sh scripts/ensure-program.sh x86_64-w64-mingw32-gfortran-win32 gfortran-mingw-w64-x86-64-win32

.venv/tools:
	@echo "Making the virtual environment .venv" >&2
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv
	@$(PIP) 'pip>=23.1' 'numpy>=2.0' 'meson-python>=0.18' 'meson>=1.3' ninja
	@touch $@

.venv/packaging: .venv/tools
	@$(PIP) 'auditwheel>=6.4' patchelf build 'twine>=6.1'
	@touch $@

.venv/development: .venv/tools requirements-dev.txt
	$(PIP) -r requirements-dev.txt
	@touch $@

# meson does not follow Fortran's include lines, so a changed .inc file starts the build afresh.
build/fresh: .venv/tools $(wildcard fortran/*/*.inc fortran/*/*/*.inc)
	@rm -rf build/meson && mkdir -p build && touch $@

.venv/installed: build/fresh $(SOURCES) | gfortran
	@echo "Building pyqueue" >&2
	@$(PIP) --no-build-isolation --no-deps --force-reinstall -Cbuild-dir=build/meson -Csetup-args=-Dfortran=enabled .
	@touch $@

clean:
	rm -rf .venv build dist

-include fortran/appendix/programs.mk
