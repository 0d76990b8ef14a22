"""Finding the bundled instances and studies, which are the JSON and YAML files in this folder."""

from pathlib import Path

FOLDER = Path(__file__).parent


def bundled_files() -> dict[str, Path]:
    """Return the path of each bundled instance by its name, in alphabetical order."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.json"))}


def bundled_studies() -> dict[str, Path]:
    """Return the path of each bundled study by its name, in alphabetical order."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}
