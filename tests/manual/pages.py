"""Writes the manual's reference pages from the declarations: `python -m tests.manual.pages`."""

import inspect
import typing
from collections import Counter
from dataclasses import MISSING
from pathlib import Path

import typer

from mtcore.project.file import SECTIONS, section_class
from mtcore.project.runs import RUN_KEYS
from mtcore.project.schema.station import Station, StationRun
from mtcore.settings import Settings, Step
from tui.app.reference import keys_markdown
from tui.cli import app

ROOT = Path(__file__).resolve().parents[2]
MARK = "<!-- The rest is written by `make docs`. -->\n"


def row(*cells):
    return "| " + " | ".join(" ".join(str(cell).split()).replace("|", "\\|") for cell in cells) + " |"


def commands(command, words=("sferic",)):
    if not hasattr(command, "commands"):
        return {" ".join(words): command}
    return {k: v for name, inner in command.commands.items() for k, v in commands(inner, (*words, name)).items()}


def described(param):
    """A parameter's name and meaning. Typer's own layout is not used, as it changes with its version."""
    text = param.help or ""
    if param.param_type_name == "argument":
        name = (param.metavar or param.name.upper() + "..." * (param.nargs < 0)).replace("[", "").replace("]", "")
        name = name if param.required else f"[{name}]"
    else:
        value = "" if param.is_flag else " " + (param.metavar or param.name.upper())
        name = " / ".join([", ".join(param.opts), *param.secondary_opts]) + value
    if param.default not in (None, "", False, ()) and "[default" not in text:
        text += f" [default: {param.default}]"
    return name, text


def command_lines():
    every = commands(typer.main.get_command(app))
    counts = Counter(described(param) for command in every.values() for param in command.params)
    shared = [pair for pair, count in counts.items() if count > 2 and pair[0].startswith("--")]

    def table(pairs):
        return [row("argument", "meaning"), row("---", "---"), *(row(f"`{n}`", text) for n, text in pairs), ""]

    lines = ["## Flags of several commands", "", *table(shared)]
    for words, command in every.items():
        pairs = [described(param) for param in command.params]
        usage = " ".join([words, *(name for name, _ in pairs if name[0] != "-")])
        lines += [f"## `{usage}`", "", inspect.cleandoc(command.help).replace("\b\n", ""), ""]
        lines += table([pair for pair in pairs if pair not in shared])
        if also := [f"`{name.split()[0]}`" for name, text in pairs if (name, text) in shared]:
            lines += [f"Also {', '.join(also)}.", ""]
    return lines


def nested(kind):
    """The class of settings within a field's type, and the suffix of its key."""
    if inspect.isclass(kind) and typing.get_origin(kind) is None and issubclass(kind, Settings):
        return kind, ""
    for inner in typing.get_args(kind):
        if inspect.isclass(inner) and typing.get_origin(inner) is None and issubclass(inner, Settings):
            return inner, ".NAME" if typing.get_origin(kind) is dict else "[]"
    return None, ""


def field_row(field, name):
    if field.default is MISSING:
        default = "required"
    else:
        shown = field.show(field.default) if field.is_plain else ""
        default = {True: "true", False: "false"}[field.default] if isinstance(field.default, bool) else shown
    limits = " to ".join("" if end is None else f"{end:g}" for end in (field.low, field.high))
    limits = "" if limits == " to " else f"from {limits[:-4]}" if field.high is None else limits
    allowed = ", ".join(map(field.show, field.choices)) or limits
    return row(f"`{name}`", default, " ".join(filter(None, (allowed, field.unit))), field.help)


def settings_lines(kind, key, seen):
    """A table of keys, and then the tables within it."""
    head = [f"### `{key}`", ""]
    if kind in seen:
        return [*head, f"As `{seen[kind]}`.", ""]
    seen[kind] = key
    lines = [*head, row("key", "default", "values", "meaning"), row(*["---"] * 4)]
    if issubclass(kind, Step):
        for name, step in kind.kinds.items():
            lines.append(row(f'**`step = "{name}"`**', "", "", step.summary()))
            lines += [
                field_row(field, field.name) for field in step.fields().values() if field.name not in kind.fields()
            ]
        return [*lines, row("**every step**", "", "", ""), *(field_row(f, f.name) for f in kind.fields().values()), ""]
    if kind is StationRun:
        return [*head, f"As in `stations.NAME`: {', '.join(f'`{name}`' for name in RUN_KEYS)}.", ""]
    lines += [*(field_row(field, name) for name, field in kind.fields().items()), ""]
    for name, field in kind.fields().items():
        inner, suffix = nested(field.type)
        lines += settings_lines(inner, f"{key}.{name}{suffix}", seen) if inner else []
    return lines


def pages():
    """Each page's path and text. What stands above `MARK` is written by hand."""
    seen = {}
    tables = {"stations.NAME": Station} | {key: section_class(key) for key in SECTIONS}
    made = {
        "commands.md": command_lines(),
        "project-file.md": [line for key, kind in tables.items() for line in settings_lines(kind, key, seen)],
    }
    for name, lines in made.items():
        path = ROOT / "docs" / name
        yield path, path.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + "\n".join(lines)
    yield ROOT / "docs/keys.md", keys_markdown()


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, "utf-8")
