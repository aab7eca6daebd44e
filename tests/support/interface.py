"""The public interface as plain data: names, members, arguments, commands and flags."""

import dataclasses
import inspect

from typer.main import get_command

import enter_agents
import enter_bench
import enter_gym
from enter_bench.cli import app
from enter_gym import functional


def arguments(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _own_members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("enter_")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({*names, *(name for name in fields if not name.startswith("_"))})


def names():
    """For each public name its arguments, or None for an attribute."""
    found = {}
    for package in (enter_gym, enter_agents, functional, enter_bench):
        for name in package.__all__:
            thing, title = getattr(package, name), f"{package.__name__}.{name}"
            found[title] = arguments(thing) if callable(thing) else None
            for member in _own_members(thing) if inspect.isclass(thing) else ():
                value = getattr(thing, member, None)
                found[f"{title}.{member}"] = arguments(value) if inspect.isfunction(value) else None
    return found


def commands():
    """For each command, its arguments in order and its flags, each with its default."""
    found = {}
    for name, command in get_command(app).commands.items():
        for position, p in enumerate(command.params):
            for flag in p.opts if p.opts[0].startswith("-") else [f"argument {position + 1}"]:
                found[f"{name} {flag}"] = "required" if p.required else repr(p.default)
    return found
