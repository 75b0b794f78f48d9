"""Print requirements that hold each dependency, extras included, to its lowest version."""

import re
import tomllib
from pathlib import Path


def pin(requirement: str) -> str:
    floor = re.fullmatch(r"([\w.-]+)>=([\d.]+)", requirement)
    if not floor:
        raise SystemExit(f"Write {requirement!r} as name>=version in pyproject.toml.")
    return f"{floor[1]}=={floor[2]}"


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    requirements = list(project["dependencies"])
    for extra, more in project["optional-dependencies"].items():
        if extra not in ("dev", "test-tools"):  # our own tools promise a user nothing
            requirements += more
    print(*map(pin, requirements), sep="\n")
