"""Reading analysts' files and writing ours."""

from mineopt.files.mines import read_mine
from mineopt.files.writing import write_atomically, write_csv

__all__ = ["read_mine", "write_atomically", "write_csv"]
