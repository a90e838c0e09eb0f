"""pyproject.toml, environment.yml and constraints.txt say the same."""

import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support.scenarios import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEEDS = [Requirement(text) for text in PROJECT["dependencies"]]
EXTRAS = [Requirement(text) for own in PROJECT["optional-dependencies"].values() for text in own]
PINS = [
    Requirement(line)
    for line in (ROOT / "constraints.txt").read_text().splitlines()
    if not line.startswith("#")
]
CONDA_NAMES = {"snakemake": "snakemake-minimal"}
PLATFORMS = {
    "Linux": {"sys_platform": "linux", "platform_machine": "x86_64"},
    "Linux on ARM": {"sys_platform": "linux", "platform_machine": "aarch64"},
    "Intel Mac": {"sys_platform": "darwin", "platform_machine": "x86_64"},
    "Apple silicon": {"sys_platform": "darwin", "platform_machine": "arm64"},
}


def on(platform, requirements):
    return [x for x in requirements if not x.marker or x.marker.evaluate(PLATFORMS[platform])]


def pinned(platform):
    versions = {}
    for pin in on(platform, PINS):
        (exact,) = pin.specifier
        assert exact.operator == "==" and canonicalize_name(pin.name) not in versions, pin
        versions[canonicalize_name(pin.name)] = exact.version
    return versions


def test_every_dependency_has_a_lower_bound_that_make_test_oldest_can_pin():
    bounded = {x.name for x in NEEDS if not x.marker and ">=" in str(x.specifier)}
    assert bounded == {x.name for x in NEEDS}


def test_conda_gets_the_same_packages_and_bounds():
    """Requirements with a marker are about wheels, which conda does not use."""
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    needs = [f"{CONDA_NAMES.get(x.name, x.name)}{x.specifier}" for x in NEEDS if not x.marker]
    assert conda == [f"python{PROJECT['requires-python']}", "pip", *needs]


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_pins_are_within_the_bounds(platform):
    versions = pinned(platform)
    assert versions.keys() == {canonicalize_name(pin.name) for pin in PINS}
    for need in on(platform, NEEDS + EXTRAS):
        assert versions[canonicalize_name(need.name)] in need.specifier, need


@pytest.mark.parametrize("platform", PLATFORMS)
def test_only_intel_macs_are_held_to_the_last_numba_with_wheels_for_them(platform):
    bounds = [x.specifier for x in on(platform, NEEDS) if x.name == "numba"]
    assert all("0.63" in bound for bound in bounds) == (platform != "Intel Mac")
