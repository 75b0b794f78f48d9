"""The memory check heeds the tightest limit, and names it."""

from types import SimpleNamespace

import psutil
import pytest

import cvxgranger as cg
from cvxgranger._base import memory as _memory
from cvxgranger._base.memory import check_memory

resource = pytest.importorskip("resource")
HALF, TWO = 5 * 10**8, 2 * 10**9
V1, V2 = "memory.limit_in_bytes", "memory.max"
CONTAINER, MACHINE = r"\(cgroup\) is limited to 0.5 GB", "this machine has 16 GB"
CASES = {  # the process's groups, the group at the top of the mount, its files, and the verdict
    "v2": ("0::/", "/", {V2: HALF}, CONTAINER),
    "v2 max": ("0::/a", "/", {f"a/{V2}": "max"}, MACHINE),
    "v2 parent": ("0::/a/b/c", "/", {f"a/{V2}": HALF, f"a/b/{V2}": TWO}, CONTAINER),
    "v2 sibling": ("0::/a", "/", {f"b/{V2}": HALF}, MACHINE),
    "v1": ("5:cpu:/b\n4:memory:/a\n0::/", "/", {f"a/{V1}": HALF}, CONTAINER),
    "v1 unlimited": ("4:memory:/", "/", {V1: 2**63 - 4096}, MACHINE),
    "v1 docker": ("4:cpu,memory:/docker/x/a", "/docker/x", {f"a/{V1}": HALF}, CONTAINER),
    "another's mount": ("0::/a", "/b", {V2: HALF}, MACHINE),
    "outside the namespace": ("0::/../a", "/", {V2: HALF}, MACHINE),
    "nonsense": ("?", "/", {V2: ""}, MACHINE),
}


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=16 * 10**9))
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)


@pytest.mark.parametrize("case", CASES)
def test_control_groups(tmp_path, case):
    groups, top, files, verdict = CASES[case]
    mount = tmp_path / "control groups"
    for name, limit in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{limit}\n")
    system = "cgroup" if case.startswith("v1") else "cgroup2"
    folder = str(mount).replace(" ", r"\040")
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(f"30 24 0:26 {top} {folder} rw shared:4 - {system} x rw\n")
    check_memory(HALF, "This", "Do less.")
    with pytest.raises(cg.InputError, match=verdict):
        check_memory(20e9, "This", "Do less.")


def test_the_address_space_on_a_system_without_control_groups(monkeypatch):
    check_memory(3e9, "This", "Do less.")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (TWO, resource.RLIM_INFINITY))
    with pytest.raises(
        cg.InputError, match=r"3\.0 GB.*ulimit -v\) is limited to 2\.0 GB\. Do less"
    ):
        check_memory(3e9, "This", "Do less.")
