"""The `mineopt` command."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from mineopt._version import __version__
from mineopt.analyst import Scenario, appraise, flags, report
from mineopt.analyst.passage import printable
from mineopt.analyst.scenario import EXAMPLE_FILE, PARAMETERS
from mineopt.errors import ConvergenceError, InputError
from mineopt.files import write_atomically
from mineopt.model.checks import suggestion
from mineopt.shipped import notebooks_folder
from mineopt.sweeps import command as sweep

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130

_EXAMPLE = (
    "example: mineopt value blocks.csv --price 4.5 --price-unit USD/lb --recovery 0.85 "
    "--capacity 5e6 --rate 0.05 --convenience-yield 0.04 --volatility 0.25"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an old console cannot show every name
    try:
        args = _parser().parse_args(argv)
        status = args.run(args)
        sys.stdout.flush()
        return status
    except SystemExit as done:  # after --help or --version
        return int(done.code or 0)
    except (InputError, ConvergenceError) as error:
        print(f"mineopt: {printable(str(error))}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except KeyboardInterrupt:
        print("mineopt: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as after `| head`; this keeps the last flush quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        hint = ""
        if message.startswith("unrecognized arguments"):
            typed = message.split()[2].partition("=")[0]
            hint = suggestion(typed, ["--json", "--report", "--csv", *map(flags.flag, PARAMETERS)])
        raise InputError(f"{message}.{hint} See {self.prog} --help.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mineopt", description="Value a mine when the metal price is uncertain.")
    parser.add_argument("--version", action="version", version=f"mineopt {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: object, purpose: str, **options: Any) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose.capitalize()}.",
            allow_abbrev=False,
            **options,
        )
        added.set_defaults(run=run)
        return added

    usage = "%(prog)s FILE --price X --price-unit UNIT --recovery X --capacity X [options]"
    value = command("value", _value, "value the mine in a file", usage=usage, epilog=_EXAMPLE)
    value.add_argument("--json", action="store_true", help="print the answer as JSON")
    value.add_argument("--report", metavar="OUT.html", help="also write a self-contained page")
    value.add_argument("--csv", metavar="OUT.csv", help="also write every block's prices")
    flags.add_flags(value)

    notebooks = command("notebooks", _notebooks, "copy out the notebooks and the example mine")
    notebooks.add_argument("folder", metavar="DIR", help="where to; nothing in it is overwritten")

    sweep.add_arguments(command("sweep", sweep.run, "run a notebook over a grid of parameters"))
    return parser


def _value(args: argparse.Namespace) -> int:
    _check_target("--report", args.report, (".html", ".htm"), args.mine_file)
    _check_target("--csv", args.csv, (".csv",), args.mine_file)
    try:
        scenario = Scenario(**{name: getattr(args, name) for name in PARAMETERS})
        if args.report is None:
            appraisal = appraise(scenario)
            text, summary = report.printout(appraisal), report.summary(appraisal)
        else:
            text, summary = report.write_report(scenario, args.report)
    except (InputError, ConvergenceError) as error:
        raise type(error)(flags.with_flags(str(error))) from None
    if args.csv is not None:
        report.write_blocks(summary, args.csv)
    print(json.dumps(summary, allow_nan=False) if args.json else text)
    for written in filter(None, (args.report, args.csv)):
        print(f"Wrote {printable(written)}.", file=sys.stderr)
    return 0


def _check_target(flag: str, path: str | None, suffixes: tuple[str, ...], mine_file: str) -> None:
    """Refuse to replace the mine's file, or anything else but an earlier output of this kind."""
    if path is None:
        return
    target = _expanded(path)
    if target.suffix.lower() in (".pdf", ".doc", ".docx", ".xls", ".xlsx", ".pptx"):
        raise InputError(f"{flag} cannot write {path}. Name a file ending in {suffixes[0]}.")
    with suppress(OSError):
        if target.samefile(_expanded(mine_file)):
            raise InputError(f"{flag} {path} would overwrite the mine's own file. Name another.")
    with suppress(OSError):
        if target.exists() and (target.is_dir() or target.suffix.lower() not in suffixes):
            raise InputError(f"{flag} {path} exists already. Name a file ending in {suffixes[0]}.")


def _expanded(path: str) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on "~$book.xlsx"


def _notebooks(args: argparse.Namespace) -> int:
    source, folder = notebooks_folder(), _expanded(args.folder)
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{args.folder} is a file. Name a folder, new or not.")
    copied, kept = 0, []
    for file in sorted(source.rglob("*")):
        name = file.relative_to(source)
        if file.is_dir() or any(part.startswith((".", "__")) for part in name.parts):
            continue
        if os.path.lexists(folder / name):
            kept.append(str(name))
        else:
            write_atomically(folder / name, file.read_bytes())
            copied += 1
    print(f"Copied {copied} file{'s' * (copied != 1)} to {printable(str(folder))}.")
    if kept:
        print(f"Left as they were, since they exist already: {', '.join(kept)}.")
    print(f"Start with value_your_mine.ipynb. {EXAMPLE_FILE} is a template for your own blocks.")
    return 0
