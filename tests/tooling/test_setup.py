"""Making the environment, and the pins that go into it. Nothing here uses the network."""

import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import environment
from environment import PINS, PYTHONS, ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def pins(group):
    lines = re.findall(r"^[\w.-]+==.*", PINS[group].read_text(), re.MULTILINE)
    return {pin.name: pin for pin in map(Requirement, lines)}


@pytest.mark.parametrize("version", [(3, 10, 13), (3, 15, 0)])
def test_another_python_gets_one_line_and_no_environment(version, tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "ROOT", tmp_path)
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "version_info", version)
        environment.main(["book"])
    assert re.fullmatch(rf".*3\.11 to 3\.14, not 3\.{version[1]}.*PYTHON=.*", str(stop.value))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_says_how_to_replace_a_missing_python(tmp_path):
    command = ["make", "-s", "-f", ROOT / "Makefile", "book", "PYTHON=no-such-python"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode and re.fullmatch(r"no-such-python .* PYTHON=\n", result.stdout)


@pytest.mark.skipif(sys.platform == "win32", reason="stands in for Python with a shell script")
def test_an_environment_of_another_python_is_replaced(tmp_path):
    python = environment.python_in(tmp_path)
    python.parent.mkdir()
    python.write_text("#!/bin/sh\necho /usr 3.10.13\n")
    python.chmod(0o755)
    (tmp_path / ".installed-book").touch()
    assert not environment.made_by_this_python(tmp_path)
    environment.create(tmp_path)
    assert environment.made_by_this_python(tmp_path)
    assert not (tmp_path / ".installed-book").exists()


def test_pins_are_installed_when_they_change_and_after_a_failure(tmp_path, monkeypatch):
    for name in "pyproject.toml", "book", "roadrunner":
        (tmp_path / name).write_text("a==1")
        monkeypatch.setitem(PINS, name, tmp_path / name)
    monkeypatch.setattr(environment, "ROOT", tmp_path)
    outcomes = [True, False, True, False]
    monkeypatch.setattr(environment, "pip_install", lambda *_: outcomes.pop(0))
    environment.install(tmp_path, "book")
    environment.install(tmp_path, "book")
    assert len(outcomes) == 3
    PINS["book"].write_text("a==2")
    with pytest.raises(SystemExit, match="Could not install"):
        environment.install(tmp_path, "book")
    PINS["book"].write_text("a==1")
    environment.install(tmp_path, "book")
    environment.install(tmp_path, "roadrunner")  # the one failure that is no error
    assert outcomes == []


def test_requirements_txt_has_what_the_standard_commands_need_and_no_heavier_tool():
    tools = {"playwright", "libroadrunner", "mypy", "ruff", "jupyterlab"}
    assert not tools & set(pins("book"))
    assert {"jupyter-book", "pytest", "nbval"} <= set(pins("book"))
    assert "-e ." in PINS["book"].read_text().splitlines()
    assert "libroadrunner" not in pins("test")


@pytest.mark.parametrize("group", SETTINGS["dependency-groups"])
def test_the_pins_meet_what_pyproject_asks(group):
    pinned = pins(group) if group == "oldest" else pins("book") | pins(group)
    asked = SETTINGS["dependency-groups"][group] + SETTINGS["project"]["dependencies"]
    for requirement in map(Requirement, asked):
        (pin,) = pinned[requirement.name.lower()].specifier
        assert pin.version in requirement.specifier, "run `make pins`"


def test_the_oldest_pins_are_the_oldest_allowed():
    for requirement in SETTINGS["project"]["dependencies"]:
        assert str(pins("oldest")[Requirement(requirement).name]) == requirement.replace(">", "=")


def test_every_installed_pin_accepts_every_release_of_every_supported_python():
    wanted = pins("book") | pins("lab") | pins("test") | pins("roadrunner")
    releases = [f"{python}.{patch}" for python in PYTHONS for patch in range(25)]
    checked = 0
    for package in metadata.distributions():
        pin = wanted.get(re.sub(r"[_.]", "-", package.name.lower()))
        if pin and package.version in pin.specifier and not pin.marker:
            allowed = SpecifierSet(package.metadata.get("Requires-Python", ""))
            assert [release for release in releases if release not in allowed] == [], pin
            checked += 1
    assert checked > 50
