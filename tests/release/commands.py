"""The command line of whichever Ladderwork imports this. As a script, it prints that as JSON."""

import inspect
import json
from enum import EnumType
from typing import Literal, get_args, get_origin, get_type_hints

from typer.main import get_command

from ladderwork.cli import app


def choices(hint):
    if isinstance(hint, EnumType):
        return [each.value for each in hint]
    parts = get_args(hint)
    return list(parts) if get_origin(hint) is Literal else [c for p in parts for c in choices(p)]


def command_line(command=None, name="ladderwork"):
    """Each command, flag, argument and choice, as the words that a user would type."""
    command = command or get_command(app)
    words, hints = [name], get_type_hints(inspect.unwrap(command.callback))
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        place = [f"argument {arguments.index(each)}"] if each in arguments else []
        for spelling in place or [*each.opts, *each.secondary_opts]:
            values = ["", *choices(hints.get(each.name))]
            words += [f"{name} {spelling} {value}".strip() for value in values]
    for key, inner in getattr(command, "commands", {}).items():
        words += command_line(inner, f"{name} {key}")
    return words


if __name__ == "__main__":
    print(json.dumps(command_line()))
