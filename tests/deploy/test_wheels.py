import email
import io
import zipfile

import pytest
from packaging import tags
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

from spikelet.simulation.scenarios import find
from spikelet_deploy import bundle, wheels
from spikelet_shared.errors import SpikeletError


def needs(wheel):
    with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        return email.message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])


@pytest.mark.parametrize(
    ("arch", "python", "kernel"),
    [("aarch64", 11, "aarch64"), ("aarch64", 13, "aarch64"), ("armv7l", 11, "armhf")],
)
def test_the_wheel_set_is_complete_for_its_platform(arch, python, kernel):
    files = bundle.build(find("window").payload("drone"), wheels.Computer(arch, python))
    kernels = {path.split("/")[-1].replace("-wide", "") for path in files if path.endswith(".so")}
    assert kernels == {f"{kernel}.so"}

    platforms = [f"manylinux_2_{minor}_{arch}" for minor in range(17, 37)]
    platforms += [f"manylinux2014_{arch}", f"linux_{arch}"]
    suitable = {
        *tags.cpython_tags((3, python), [f"cp3{python}"], platforms),
        *tags.compatible_tags((3, python), f"cp3{python}", platforms),
    }
    have, wanted = {}, ["dronekit==2.9.2", "future", "pyserial"]
    for path in (path for path in files if path.startswith("wheels/")):
        name, version, _, its_tags = parse_wheel_filename(path.removeprefix("wheels/"))
        assert its_tags & suitable, path
        have[name] = version
        wanted += needs(files[path])
    there = {
        "python_version": f"3.{python}",
        "python_full_version": f"3.{python}.2",
        "platform_machine": arch,
        "platform_system": "Linux",
        "sys_platform": "linux",
        "extra": "",
    }
    for need in map(Requirement, wanted):
        if not need.marker or need.marker.evaluate(there):
            assert have[canonicalize_name(need.name)] in need.specifier, need
    assert ("numpy" in have) == ("opencv-python-headless" in have) == (arch == "aarch64")


def test_only_the_first_fetch_needs_an_index(monkeypatch, tmp_path):
    fetched = wheels.fetch(wheels.BOOKWORM, print)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    assert wheels.fetch(wheels.BOOKWORM, print) == fetched

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(SpikeletError, match=r"could not fetch .* aarch64: .*dronekit"):
        wheels.fetch(wheels.BOOKWORM, print)
    assert not list((tmp_path / "spikelet/wheels").iterdir())
