"""Make .venv if need be, and install the pinned groups that it lacks: `environment.py book lab`.

This runs before anything is installed, and must be able to tell an old Python that it is too old.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
PINS = {path.stem: path for path in ROOT.glob("requirements/*.txt")}
PINS["book"] = ROOT / "requirements.txt"
#: The oldest libraries cannot share an environment with the newest, and predate Python 3.13.
OLDEST_PYTHONS = PYTHONS[:2]


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def refuse_other_pythons(allowed: "list[str]") -> None:
    version = ".".join(map(str, sys.version_info[:2]))
    if version not in allowed:
        sys.exit(
            f"This needs Python {allowed[0]} to {allowed[-1]}, not {version}: "
            f"name one by adding, say, PYTHON=python{allowed[1]} to the make command."
        )


def made_by_this_python(folder: Path) -> bool:
    """Whether `folder` is a working environment of the interpreter that is running."""
    script = "import os, sys, pip; print(os.path.realpath(sys.base_prefix), sys.version)"
    try:
        answer = subprocess.run([python_in(folder), "-c", script], capture_output=True, text=True)
    except OSError:
        return False
    return answer.stdout.strip() == f"{os.path.realpath(sys.base_prefix)} {sys.version}"


def create(folder: Path) -> None:
    print(f"Making {folder.name} with Python {sys.version.split()[0]}", flush=True)
    # From the base interpreter, since the one that is running may be in the folder to be cleared.
    base = getattr(sys, "_base_executable", sys.executable)
    if subprocess.run([base, "-m", "venv", "--clear", folder]).returncode:
        sys.exit(f"Could not make {folder.name}. Mend that, or name another Python with PYTHON=.")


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
    stamp.unlink(missing_ok=True)  # an install that stops half way matches no pins, old or new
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
    if not made_by_this_python(folder):
        create(folder)
    for group in groups:
        install(folder, group)


if __name__ == "__main__":
    main(sys.argv[1:])
