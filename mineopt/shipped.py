"""Where the notebooks that come with mineopt are."""

from pathlib import Path


def notebooks_folder() -> Path:
    """Return the folder of shipped notebooks: inside a wheel's package, or beside a checkout's."""
    package = Path(__file__).resolve().parent
    inside = package / "notebooks"
    return inside if inside.is_dir() else package.parent / "notebooks"
