"""Print the lowest version of each declared requirement, as constraints for pip.

The tools of the `dev` extra are left free: they are not what users install.
"""

import re
import tomllib
from pathlib import Path


def main() -> None:
    """Print one constraint a line."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for requirement in (
        *project["dependencies"],
        *extras["train"],
        *extras["cluster"],
        *extras["jax"],
    ):
        print(re.sub(r"(\[.*\])?>=", "==", requirement))


if __name__ == "__main__":
    main()
