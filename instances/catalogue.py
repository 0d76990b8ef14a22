"""The bundled instances and studies."""

from pathlib import Path

FOLDER = Path(__file__).parent


def bundled_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.json"))}


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}
