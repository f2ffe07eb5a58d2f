"""Reading analysts' files and writing ours."""

from mineopt.files.writing import write_atomically, write_csv

__all__ = ["write_atomically", "write_csv"]
