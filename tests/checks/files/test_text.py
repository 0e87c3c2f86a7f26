"""Output files are written whole or not at all."""

import os

import pytest

from checks.files.support import refused
from vicheck.files.text import whole_file

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and devices")


def test_an_interrupted_write_leaves_the_old_file(saved, tmp_path):
    path = saved("old")

    def interrupted():
        with whole_file(path) as file:
            file.write("new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["absent/out", "."])
def test_an_unwritable_place(name, tmp_path):
    with refused("cannot be written"), whole_file(tmp_path / name):
        pytest.fail("the work must not begin")


@posix
def test_a_link_and_a_mode_are_kept(saved, tmp_path):
    path, link = saved("old"), tmp_path / "link"
    path.chmod(0o600)
    link.symlink_to(path)
    with whole_file(link, binary=True) as file:
        file.write(b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@posix
def test_an_open_descriptor_is_written_directly(tmp_path):
    with (tmp_path / "log").open("w+") as log:
        with whole_file(f"/dev/fd/{log.fileno()}") as file:
            file.write("direct")
        assert log.read() == "direct"
