#!/usr/bin/env python3
"""Install the lowest version of every dependency into a fresh venv, and run the tests there.

The versions are the lower bounds in pyproject.toml, including those of the extra "test" and of the
extras that it names. Run this script with the oldest supported Python, because old packages have no
wheels for newer ones. Arguments that the script does not know are passed on to pytest.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[1]


def pin_to_lowest(requirements: list[str], project: dict[str, Any]) -> list[str]:
    """Turn each ``name>=version`` into ``name==version``, and expand the project's own extras."""
    pins = []
    for requirement in requirements:
        if own_extras := re.fullmatch(rf"{project['name']}\[(.+)\]", requirement):
            for extra in own_extras[1].split(","):
                pins += pin_to_lowest(project["optional-dependencies"][extra.strip()], project)
        elif bounded := re.fullmatch(r"([\w.-]+)>=([\w.]+)(,[<!][^;]+)?", requirement):
            pins.append(f"{bounded[1]}=={bounded[2]}")
        else:
            sys.exit(f"pyproject.toml: {requirement!r} does not have the form name>=version")
    return pins


def main() -> int:
    """Install and test, and return the exit code of the step that failed, or 0."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--list", action="store_true", help="only print the versions")
    parser.add_argument("--venv", type=Path, help="create the venv in this new folder, and keep it")
    options, pytest_arguments = parser.parse_known_args()

    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = pin_to_lowest([*project["dependencies"], f"{project['name']}[test]"], project)
    print(*pins, sep="\n", flush=True)
    if options.list:
        return 0
    if options.venv and options.venv.exists():
        parser.error(f"{options.venv} exists already")

    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.venv or Path(scratch)).resolve()
        venv.create(folder, with_pip=True)
        python = folder / "bin" / "python"
        install = ["pip", "install", "--quiet", "--only-binary", ":all:", "--no-compile", *pins]
        # The tests and the programs that they start import optmesh itself from the checkout.
        environment = {**os.environ, "PYTHONPATH": str(CHECKOUT)}
        for command in (install, ["pytest", *pytest_arguments]):
            step = subprocess.run([python, "-m", *command], cwd=CHECKOUT, env=environment)
            if step.returncode != 0:
                return step.returncode
    return 0


if __name__ == "__main__":
    sys.exit(main())
