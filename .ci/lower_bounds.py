"""Print the oldest version of each dependency that pyproject.toml allows, as requirements."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    if ">=" in requirement:
        print(requirement.partition(",")[0].replace(">=", "=="))
