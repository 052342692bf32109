PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard firmware/spikelet_firmware/engines/native/kernel.[ch]) firmware/build_kernels.py
FOR_TESTS := chromium g++ libnss-wrapper openssh-client openssh-server openssl python3-venv systemd

# Tests start many interpreters, and without a cache each would compile the project anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test targets installs lint clean

demo: .venv/installed
	$(BIN)/spikelet demo

test: lint targets
	.ci/apt-install $(FOR_TESTS)
	$(BIN)/pytest -n auto --dist worksteal -q -rfEs

targets: .venv/installed-for-tests
	$(BIN)/python -m tests.targets.install

installs: .venv/installed-for-tests
	.ci/apt-install git
	$(BIN)/python -m tests.installs

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || .ci/apt-install python3 python3-venv
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-for-tests: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/installed

clean:
	rm -rf .venv .targets out firmware/spikelet_firmware/engines/native/kernels
