"""Make .venv if need be, and install the pinned groups that it lacks: `environment.py book lab`.

This runs before anything is installed, and must be able to tell an old Python that it is too old.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
#: The Makefile reads the next line too.
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]
PINS = {path.stem: path for path in ROOT.glob("requirements/*.txt")}
PINS["book"] = ROOT / "requirements.txt"
#: The oldest libraries cannot share an environment with the newest, and predate Python 3.13.
OLDEST_PYTHONS = PYTHONS[:2]
VERSION = ".".join(map(str, sys.version_info[:2]))
#: A script that fails unless each pin of a file is installed, and hivrepro is the clone's.
HAS_PINS = """
import re, sys
from importlib import metadata, util
from pathlib import Path
from packaging.requirements import Requirement

for pin in map(Requirement, re.findall(r"(?m)^[\\w.-]+==.*", Path(sys.argv[1]).read_text())):
    assert pin.marker and not pin.marker.evaluate() or metadata.version(pin.name) in pin.specifier
assert Path(util.find_spec("hivrepro").origin).parents[1].samefile(sys.argv[2])
"""


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def refuse_other_pythons(allowed: "list[str]") -> None:
    if VERSION not in allowed:
        sys.exit(
            f"This needs Python {allowed[0]} to {allowed[-1]}, not {VERSION}. "
            f"Run this script with one of those, or add PYTHON=python{allowed[1]}, say, to make."
        )


def ask(folder: Path, script: str, *arguments: "str | Path") -> "str | None":
    """What a script prints in an environment, or None if it cannot run there."""
    command = [python_in(folder), "-I", "-c", script, *arguments]
    try:
        answer = subprocess.run(command, capture_output=True, text=True)
    except OSError:
        return None
    return None if answer.returncode else answer.stdout.strip()


def refuse_another_environment(folder: Path) -> None:
    """An environment may hold someone's own packages, whoever made it. So it is never replaced."""
    version = ask(folder, "import sys; print(*sys.version_info[:2], sep='.')")
    if version != VERSION:
        state = f"has Python {version}, not {VERSION}" if version else "has no Python that works"
        sys.exit(f"{folder.name} {state}. Rename or delete it, and try again to get a new one.")


def create(folder: Path) -> None:
    print(f"Making {folder.name} with Python {sys.version.split()[0]}", flush=True)
    try:
        if subprocess.run([sys.executable, "-m", "venv", folder]).returncode:
            sys.exit(f"Could not make {folder.name}. Mend that, or use another Python.")
    except BaseException:  # Ctrl-C too
        shutil.rmtree(folder, ignore_errors=True)  # which held nothing before
        raise
    (folder / ".installed-nothing").touch()


def is_ours(folder: Path) -> bool:
    return any(folder.glob(".installed-*"))


def check_pins(folder: Path, group: str) -> None:
    """Someone's own environment is used as it is, if it has the pins. Nothing is put into it."""
    if group != "roadrunner" and ask(folder, HAS_PINS, PINS[group], ROOT) is None:
        python, pins = python_in(folder).relative_to(ROOT), PINS[group].relative_to(ROOT)
        sys.exit(
            f"{folder.name} is your own, so it is left as it is, but it lacks the pins of {pins}.\n"
            f"Either rename it and try again, to get a new one, or install them with one of:\n"
            f"    {python} -m pip install -r {pins}\n"
            f"    uv pip install --python {python} -r {pins}"
        )


def pip_install(folder: Path, *arguments: "str | Path") -> bool:
    options = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    return subprocess.run([python_in(folder), *options, *arguments], cwd=ROOT).returncode == 0


def install(folder: Path, group: str) -> None:
    """Install a group, unless that was done for these very pins in this very place."""
    inputs = [PINS[group], ROOT / "pyproject.toml"]
    state = hashlib.sha256(bytes(ROOT) + b"".join(path.read_bytes() for path in inputs)).hexdigest()
    stamp = folder / f".installed-{group}"
    if stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing {PINS[group].relative_to(ROOT)} into {folder.name}", flush=True)
    stamp.write_text("")  # an install that stops half way matches no pins, old or new
    if group == "roadrunner":
        if not pip_install(folder, "--only-binary=libroadrunner", "-r", PINS[group]):
            print("Going on without libroadrunner. The tests that need it will be skipped.")
            return
    elif not pip_install(folder, "-r", PINS[group]):
        sys.exit(f"Could not install {PINS[group].relative_to(ROOT)}; pip's reason is above.")
    stamp.write_text(state)


def main(groups: "list[str]") -> None:
    if not groups or not set(groups) <= set(PINS) or ("oldest" in groups and len(groups) > 1):
        sys.exit("Name one or more of book, lab, test and roadrunner, or oldest alone.")
    oldest = groups == ["oldest"]
    refuse_other_pythons(OLDEST_PYTHONS if oldest else PYTHONS)
    folder = ROOT / (".venv-oldest" if oldest else ".venv")
    if folder.is_file() or any(folder.glob("*")):
        refuse_another_environment(folder)
    else:
        create(folder)
    for group in groups:
        if is_ours(folder):
            install(folder, group)
        else:
            check_pins(folder, group)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
