"""Print a pip constraint for the lowest version of each package that pyproject.toml lets a user install."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
for_users = [listed for extra, listed in project["optional-dependencies"].items() if not extra.startswith("dev")]
extras = [needed for listed in for_users for needed in listed]
for requirement in project["dependencies"] + extras:
    name, _, versions = requirement.partition(">=")
    if not versions:
        sys.exit(f"{requirement} has no minimum version. Write it as NAME>=VERSION in pyproject.toml.")
    print(f"{name.partition('[')[0]}=={versions.partition(',')[0]}")  # a constraint may not name extras
