import os

import pytest

# Before numpy loads: tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--installs", action="store_true", help="also run the tests that download packages")


@pytest.fixture
def may_install(request):
    if not request.config.getoption("--installs"):
        pytest.skip("downloads packages: pass --installs")
