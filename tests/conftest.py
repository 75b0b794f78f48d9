import gc
import os
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from packaging.version import Version

common = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=120, derandomize=True, **common)
settings.register_profile("thorough", max_examples=3000, **common)
settings.register_profile("unshrunk", settings.get_profile("quick"), phases=[Phase.generate])
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    """What is imported by now stays to the end, so the garbage collector need not search it."""
    gc.freeze()


@pytest.fixture(scope="session")
def real():
    """The path of a third-party data file, which the project does not ship."""

    def find(name):
        path = Path(os.environ.get("CVXGRANGER_DATA", ""), name)
        if "CVXGRANGER_DATA" not in os.environ or not path.exists():
            pytest.skip(f"needs {name} in the folder named by CVXGRANGER_DATA")
        return path

    return find


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def needs():
    """Skip a test whose own set-up, not the package, needs a newer release of a dependency."""

    def skip_below(package, release, why):
        if Version(version(package)) < Version(release):
            pytest.skip(f"needs {package} {release} {why}")

    return skip_below
