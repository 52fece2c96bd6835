"""What users stored must open whole in every later release."""

import shutil
import tomllib
from pathlib import Path

from mtcore.project.file import SECTIONS, Project, section_class

FIXTURE = Path(__file__).with_name("format-1.toml")


def leaves(value, keys=()):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*keys, key))
    else:
        yield keys, value


def held(settings, keys):
    for key in keys:
        if key == "step":
            return settings.name
        settings = settings[key] if isinstance(settings, dict | tuple) else getattr(settings, key)
    return settings


def test_every_value_reaches_its_setting_and_an_edit_changes_one_line(tmp_path):
    path = Path(shutil.copy(FIXTURE, tmp_path / "sferic.toml"))
    project, stored = Project(path), tomllib.loads(FIXTURE.read_text("utf-8"))
    opened = {key: project.section(key, section_class(key)) for key in SECTIONS}
    opened |= {"format": 1, "ignore": tuple(project.ignored), "defaults": project.defaults}
    opened["stations"] = {name: project.station(name) for name in project.names}
    wanted = {keys: value.timestamp() if hasattr(value, "timestamp") else value for keys, value in leaves(stored)}
    assert {keys: held(opened, keys) for keys in wanted} == wanted
    assert project.station("S01").selection.segment == 4 and project.station("S01").remote == "REM"

    project.change("S01", note="dry")
    assert path.read_text("utf-8") == FIXTURE.read_text("utf-8").replace("pompa [air] di timur", "dry")
