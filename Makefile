PYTHON ?= python3
BIN := .venv/bin
APT := .ci/apt-install
KERNEL := $(wildcard firmware/spikelet_firmware/engines/native/*.[ch]) firmware/build_kernels.py
FOR_TESTS := chromium g++ gcc libnss-wrapper openssh-client openssh-server openssl python3-venv systemd

# Tests start many interpreters, and without a cache each would compile the project anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test docs targets installs wine lint clean

demo: .venv/installed
	$(BIN)/spikelet demo

quick: APT := false
quick: lint
	$(BIN)/pytest -n auto --dist worksteal -q -rfEs -m 'not slow'

test: lint targets
	$(APT) $(FOR_TESTS)
	$(BIN)/pytest -n auto --dist worksteal -q -rfEs

docs: .venv/installed-for-docs
	rm -rf out/manual
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --conf-dir docs . out/manual
	@echo "Open out/manual/index.html in a browser."

targets: .venv/installed-for-tests
	$(BIN)/python -m tests.targets.install

installs: .venv/installed-for-tests
	$(APT) git
	$(BIN)/python -m tests.installs

wine: .venv/installed-for-tests
	$(APT) wine wine64
	$(BIN)/python -m tests.wine

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Debian's Python comes without ensurepip. Any pip can stand in for it, and apt is the last resort.
$(BIN)/pip:
	$(PYTHON) -m venv .venv >/dev/null \
	    || $(PYTHON) -m pip --python $(BIN)/python install --quiet pip \
	    || { $(APT) python3 python3-venv && $(PYTHON) -m venv .venv; } \
	    || { echo "Install Python 3.11 or later, with pip or venv, and try again." >&2; false; }

.venv/installed: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-for-tests: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/installed

.venv/installed-for-docs: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ .venv/installed

clean:
	rm -rf .venv .targets out firmware/spikelet_firmware/engines/native/kernels
