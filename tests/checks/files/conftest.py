import pytest


@pytest.fixture
def saved(tmp_path):
    """A function that saves text or bytes and returns the path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A scratch folder that outlives the examples of a property test."""
    return tmp_path_factory.mktemp("files")
