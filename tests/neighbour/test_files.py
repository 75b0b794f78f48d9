"""Saving over a file opens it to nobody new."""

import os
import struct
import sys

import pytest

from cvxgranger._base.files import write_atomically

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
as_root = pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="needs root")


@pytest.fixture
def path(tmp_path):
    umask = os.umask(0o027)
    save(tmp_path / "fit.json")
    yield tmp_path / "fit.json"
    os.umask(umask)


def save(path):
    write_atomically(path, b"results", lambda old: True)
    assert path.read_bytes() == b"results"


def mode(path):
    return path.stat().st_mode & 0o777


def refuse(*arguments):
    raise PermissionError


def test_a_new_file_follows_the_umask(path):
    assert mode(path) == 0o640


@pytest.mark.parametrize("old", [0o600, 0o400, 0o664], ids=oct)
def test_the_mode_is_kept_and_the_draft_is_born_private(path, old, monkeypatch):
    path.chmod(old)
    born, create = [], os.open

    def watched(*arguments, **options):
        file = create(*arguments, **options)
        born.append(os.fstat(file).st_mode & 0o777)
        return file

    monkeypatch.setattr(os, "open", watched)
    save(path)
    assert mode(path) == old
    assert born == [old & 0o600]


@as_root
def test_the_owner_and_group_are_kept(path):
    os.chown(path, 1234, 5678)
    save(path)
    assert (path.stat().st_uid, path.stat().st_gid, mode(path)) == (1234, 5678, 0o640)


@as_root
@pytest.mark.parametrize(("old", "new"), [(0o660, 0o600), (0o664, 0o644), (0o604, 0o600)])
def test_a_group_that_cannot_be_kept_passes_no_rights_on(path, old, new, monkeypatch):
    os.chown(path, -1, 5678)
    path.chmod(old)
    monkeypatch.setattr(os, "fchown", refuse)
    save(path)
    assert mode(path) == new


def test_a_file_system_without_modes(path, monkeypatch):
    monkeypatch.setattr(os, "fchmod", refuse)
    save(path)
    assert mode(path) == 0o600


def test_an_access_list_is_kept_and_none_is_gained(path):
    # Version 2, then (tag, rights, id): the owner, user 1234, the group, the mask, and others.
    entries = [(1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    rights = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(path.parent, "system.posix_acl_default", rights)
    except (AttributeError, OSError):
        pytest.skip("needs access lists")
    save(path)
    assert "system.posix_acl_access" not in os.listxattr(path)
    os.removexattr(path.parent, "system.posix_acl_default")
    os.setxattr(path, "system.posix_acl_access", rights)
    save(path)
    assert os.getxattr(path, "system.posix_acl_access") == rights
