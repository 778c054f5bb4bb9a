"""What `fusefs.linux.device` assumes about pyfuse3. A release that changes it fails here."""

import inspect
import os
import select
import struct

import pytest

from reposix.errors import ReposixError
from tests.support.mounts import is_mounted, require_fuse

FUSE_INIT = 26


@pytest.fixture
def pyfuse3():
    require_fuse()
    import pyfuse3

    return pyfuse3


@pytest.fixture
def device(pyfuse3):
    from fusefs.linux import device

    return device


@pytest.fixture
def descriptor(pyfuse3, device, tmp_path):
    """Of a mount that nothing serves, so nothing may look into it."""
    (tmp_path / "mount").mkdir()
    yield device.mount(pyfuse3.Operations(), str(tmp_path / "mount"), set())
    pyfuse3.close()


def next_operation(descriptor):
    assert select.select([descriptor], [], [], 60)[0], "the kernel sent no request"
    return struct.unpack_from("=II", os.read(descriptor, 64 * 1024))[1]


def test_pyfuse3_opens_one_descriptor_and_leaves_the_first_request_to_us(descriptor):
    assert next_operation(descriptor) == FUSE_INIT


def test_a_clone_belongs_to_the_same_mount_and_is_no_duplicate(device, descriptor):
    clone = device.clone(descriptor)
    try:
        os.set_blocking(descriptor, True)  # A duplicate would share this flag.
        assert not os.get_blocking(clone)
        assert next_operation(clone) == FUSE_INIT
    finally:
        os.close(clone)


def test_a_descriptor_that_is_not_found_is_an_error_and_leaves_no_mount(
    pyfuse3, device, tmp_path, monkeypatch
):
    monkeypatch.setattr(device, "_open_devices", set)
    (tmp_path / "mount").mkdir()
    with pytest.raises(ReposixError, match="cannot find the FUSE device"):
        device.mount(pyfuse3.Operations(), str(tmp_path / "mount"), set())
    assert not is_mounted(tmp_path / "mount")


def test_pyfuse3_sends_no_notice_unless_it_serves_the_mount(pyfuse3, descriptor):
    """Once it does, the read-only session can use `invalidate_inode` too."""
    with pytest.raises(OSError, match=r"not implemented|not connected"):
        pyfuse3.invalidate_inode(pyfuse3.ROOT_INODE, attr_only=True)


def test_pyfuse3_does_not_say_which_node_is_read(pyfuse3):
    """Once it does, the read-only session can use pyfuse3 in place of the descriptor."""
    parameters = inspect.signature(pyfuse3.Operations.read).parameters
    assert list(parameters) == ["self", "fh", "off", "size"]
