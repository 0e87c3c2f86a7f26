import os
from pathlib import Path

import pytest


@pytest.fixture
def public():
    """The folder of public test files, which are not part of the project."""
    folder = os.environ.get("VICHECK_PUBLIC_DATA")
    if not folder:
        pytest.skip("VICHECK_PUBLIC_DATA is not set")
    return Path(folder)
