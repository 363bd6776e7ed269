"""The argument parser, put together from the subcommands."""

import argparse
import importlib
import re
from typing import Any, NoReturn

from rnggraph.cli import terminal
from rnggraph.cli.commands import COMMANDS
from rnggraph.cli.neo4j.credentials import WHENCE, offers_credentials
from rnggraph.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag with the same start is added.
        super().__init__(**settings, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        if (
            self.get_default("question")
            and self.epilog
            and re.search(r"arguments: -[^-]|required: ID", message)
        ):
            message += f" ({self.epilog})"  # How to give an id that looks like a flag.
        elif re.match(r"unrecognized arguments: [^-]", message):
            message += " (write a list as A,B with no space, and put flags last)"
        elif wrong := re.match(r"argument QUESTION: invalid choice: (.*) \(choose", message):
            message = f"{wrong[1]} is not a question (give the graph, the question, then its flags)"
        terminal.tell("error", f"{message}; see '{self.prog} --help'")
        self.exit(2)


def parse(argv: list[str]) -> argparse.Namespace:
    """The arguments, with the subcommand's function as `run`. Exits on `--help` or a mistake."""
    parser = _Parser(
        prog="rnggraph",
        description="Every HDBSCAN* hierarchy, for all mpts up to kmax, from one exact graph.",
    )
    parser.add_argument("--version", action="version", version=f"rnggraph {__version__}")
    subcommands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        command = importlib.import_module(f"rnggraph.cli.commands.{name}")
        subparser = subcommands.add_parser(name, help=command.__doc__, description=command.__doc__)
        subparser.set_defaults(run=command.run, parser=subparser)
        command.add_arguments(subparser)
    if argv[:1] == ["neo4j"] and offers_credentials(argv):
        subcommands.choices["neo4j"].error(WHENCE)
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:  # Left to argparse, this would point to the help that lists no flags.
        arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return arguments
