"""The command that is running: its outputs, for the gate, and its flags, for the cure of an error."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

_flags: dict[str, str] = {}
"""Each flag, and the setting that it is declared to set, if any."""
_outputs: list[Path] = []
inputs: list[Path] = []
"""The paths that it was given to read. A project among them says how its figures look."""
_SECTION = re.compile(r"^(conductor|statics|profile|report|inversion(3d)?\.(layered|runs)|magnetics(\.surveys)?)\.")
"""The table of the project file that the keys of a command's `--set` start within."""
_COMMANDS = {
    "process": "sferic process",
    "masks": "sferic mask --periods",
    "project": "sferic init",
    "gridding": "sferic mag grid",
    "overrides.latitude": "sferic positions",
}
"""The settings that a command of their own writes."""


def begin(flags: Mapping[str, str], outputs: Iterable[Path], given: Iterable[Path] = ()) -> None:
    inputs[:] = given
    _flags.clear()
    _flags.update(flags)
    _outputs[:] = outputs


def spare(paths: Iterable[Path]) -> None:
    """Refuse an output that is one of these or a project's data. Call it with the files that a path turns out to be."""
    if _outputs:
        from mtcore.project.outputs import check_outputs

        check_outputs(_outputs, paths)


def keep_only(*flags: str) -> None:
    """On a project the other flags are refused, so no cure may name them."""
    for name in _flags.keys() - set(flags):
        del _flags[name]


def _is_same(one: str, other: str) -> bool:
    """Either key may leave out the tables around it."""
    return f".{one}".endswith(f".{other}") or f".{other}".endswith(f".{one}")


def flag_for(setting: str) -> str:
    """How the user of this command gives a setting, such as `--rate` for `read.rate`."""
    if setting == "signs":  # of a transfer function, which any command may read
        return "--flip" if "--flip" in _flags else "sferic export --flip"
    if setting == "overrides.z_unit" and not {"--z-unit", "--correct"} & _flags.keys():
        return "sferic export --z-unit"
    if setting in _COMMANDS:
        return _COMMANDS[setting]
    table, _, key = setting.rpartition(".")
    declared = [name for name, own in _flags.items() if own and _is_same(own, setting)]
    namesake = f"--{key.replace('_', '-')}"
    if declared:
        return declared[0]
    if _flags.get(namesake) == "":
        return namesake
    if "--correct" in _flags and table in ("overrides", "read"):
        return f"--correct {key}=VALUE"
    if "--set" in _flags and table != "overrides":
        return f"--set {_SECTION.sub('', setting)}=VALUE"
    return f"{setting} in sferic.toml"


def worded(text: str, setting: str) -> str:
    """An error's or a finding's text, with the flag that cures it."""
    return f"{text} ({flag_for(setting)})" if setting else text
