# QGIS uses the system's Python, so everything here does too.
QGIS_PYTHON ?= /usr/bin/python3
export QGIS_PYTHON
VENV := .venv/bin
SOURCE := __init__.py plugin algorithms sampler

.PHONY: demo test smoke test-all lint docs zip bench validate

demo:
	sh tools/setup.sh qgis
	$(QGIS_PYTHON) tools/demo.py demo

test: lint
	PYTHONDONTWRITEBYTECODE= $(VENV)/pytest -n 2 --ignore tests/test_smoke.py

smoke:
	sh tools/setup.sh test
	sh tools/setup.sh locales
	$(VENV)/pytest tests/test_smoke.py
	sh tools/matrix.sh qgis-3.44 python -m pytest tests/test_smoke.py tests/test_desktop.py

# ONLY=name runs one of qgis-3.22, qgis-3.40, qgis-3.44, oldest, newest, windows and old-mac.
test-all:
	sh tools/test_all.sh $(ONLY)

# mypy names a package after its folder, so it checks a copy of the source under the plugin's name.
lint:
	sh tools/setup.sh test
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	$(VENV)/bandit -q -r $(SOURCE)
	rm -rf build/typed && mkdir -p build/typed/geoposterior && cp -rp $(SOURCE) build/typed/geoposterior
	cd build/typed && ../../$(VENV)/mypy --config-file ../../pyproject.toml -p geoposterior

docs:
	sh tools/setup.sh qgis
	$(QGIS_PYTHON) tools/models.py
	$(QGIS_PYTHON) tools/reference.py
	$(QGIS_PYTHON) tools/walkthroughs.py

zip:
	python3 tools/package.py

# ONLY=name runs one file of tests/benchmarks or tests/validation.
bench:
	sh tools/setup.sh bench
	$(VENV)/python tests/run_suite.py benchmarks $(ONLY)

validate:
	sh tools/setup.sh test
	$(VENV)/python tests/run_suite.py validation $(ONLY)
