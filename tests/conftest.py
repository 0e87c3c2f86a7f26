import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Every setting is explicit, because Hypothesis has other defaults where CI is set.
SEEDED = settings(
    max_examples=300,
    derandomize=True,
    database=None,
    deadline=None,
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("seeded", SEEDED)
settings.register_profile("explore", SEEDED, derandomize=False, print_blob=True)
settings.load_profile("seeded")  # unless pytest is given --hypothesis-profile explore


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `sampled(n)`, every nth case is quick, and the others are slow."""
    seen = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            seen[item.function] += 1
            if seen[item.function] % sampled.args[0]:
                item.add_marker(pytest.mark.slow)


@pytest.fixture
def public():
    """The folder of public test files, which are not part of the project."""
    folder = os.environ.get("VICHECK_PUBLIC_DATA")
    if not folder:
        pytest.skip("VICHECK_PUBLIC_DATA is not set")
    return Path(folder)
