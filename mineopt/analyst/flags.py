"""A scenario's parameters as command-line flags, both in the parser and in messages."""

import argparse
import ast
import re

from mineopt.analyst import parsing
from mineopt.analyst.scenario import PARAMETERS

_METAVARS = {parsing.number: "X", parsing.whole: "N", parsing.names: "A,B,…", parsing.rows: "N,N,…"}

_QUOTED = r"""'[^']*'|"[^"]*\""""
_VALUE = rf"""\{{[^{{}}]*\}}|\[[^\[\]]*\]|{_QUOTED}|[-+]?\w+(?:[.+-]\d\w*)*(?:[+-]\d+)?"""
# Quoted text is the user's own, and so is a word inside a path.
_MENTION = re.compile(
    rf"(?<!\w)(?:{_QUOTED})|(?<![\w/\\.-])(?P<name>{'|'.join(PARAMETERS)})"
    rf"(?:(?P<equals>=)(?P<value>{_VALUE})?|(?![\w/\\-]|\.\w))"
)


def flag(name: str) -> str:
    """Return a parameter's flag."""
    return "--" + name.replace("_", "-")


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Declare every parameter. Values stay text, for `Scenario` to read and check."""
    parser.add_argument(
        "mine_file", metavar="FILE", help=PARAMETERS["mine_file"].metadata["meaning"]
    )
    groups: dict[str, argparse._ArgumentGroup] = {}
    for name, about in PARAMETERS.items():
        if name == "mine_file":
            continue
        title, parse = about.metadata["group"], about.metadata["parse"]
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        said = about.metadata["meaning"] + (f" (default: {about.default})" if about.default else "")
        if parse is parsing.switch:
            groups[title].add_argument(flag(name), action="store_true", help=said)
        elif parse in (parsing.headers, parsing.units):
            groups[title].add_argument(flag(name), action="append", metavar="ROLE=…", help=said)
        else:
            groups[title].add_argument(flag(name), metavar=_METAVARS.get(parse, "TEXT"), help=said)


def with_flags(message: str) -> str:
    """Rewrite the arguments that a message names as flags: group_by='x' is --group-by x."""

    def rewrite(match: re.Match[str]) -> str:
        name, rest = match["name"], message[match.end() :]
        if name is None or name == "mine_file":
            return match[0]
        if match["value"]:
            return _as_typed(name, match["value"])
        # Many names are also plain words, so a bare one counts only where it is plainly a name.
        subject = match.start() == 0 and rest.startswith(" ")
        return flag(name) if match["equals"] or "_" in name or subject else match[0]

    return _MENTION.sub(rewrite, message)


def _as_typed(name: str, source: str) -> str:
    try:
        value = ast.literal_eval(source)
    except (ValueError, SyntaxError):
        value = source
    if value is True:
        return flag(name)
    if isinstance(value, dict):
        words = [f"{role}={ {None: '', ...: '...'}.get(to, to) }" for role, to in value.items()]
    elif isinstance(value, list):
        words = [",".join(map(str, value))]
    else:
        words = [value if isinstance(value, str) else source]
    # Double quotes are the ones that every shell knows.
    quoted = [word if re.fullmatch(r"[\w=.,/+-]+", word) else f'"{word}"' for word in words]
    return " ".join(f"{flag(name)} {word}" for word in quoted)
