"""The `mineopt sweep` command."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", help="the sweep file (YAML)")
    parser.add_argument("--out", default="runs", help="folder for the results (default: runs)")
    parser.add_argument("--jobs", type=int, help="notebooks to run at once")


def run(args: argparse.Namespace) -> int:
    """Run the sweep and return the exit status."""
    raise NotImplementedError
