"""How a site's runs lie in the project file.

A run is read as a station of its own, named `SITE/RUN`, so all that takes a station takes a run too. An edit goes to
where the setting belongs: what describes a layout to the run, or to every run of a site; the rest to the site.
"""

from collections.abc import Mapping
from typing import Any

from mtcore.errors import SfericError
from mtcore.project.schema.station import Station

Keys = tuple[str, ...]

_OF_FILES = ("path", "more_paths", "start", "end")
_OF_LAYOUT = ("read", "overrides", "h_from", "filters", "auto_filters", "auto_reject", "enabled")
RUN_KEYS = (*_OF_FILES, *_OF_LAYOUT, *(key for key in Station.fields() if "remote" in key))
"""What each run has for itself. Masks and rejected times are in UTC, and are the site's."""


def run_id(site: str, run: str) -> str:
    """The name by which a run is asked for."""
    return f"{site}/{run}"


def run_tables(table: Any) -> dict[str, Mapping[str, Any]]:
    """The runs in a station's table, checked; none for a station of one recording."""
    runs = table.get("runs", {}) if isinstance(table, Mapping) else {}
    if not isinstance(runs, Mapping) or not all(isinstance(own, Mapping) for own in runs.values()):
        raise SfericError("runs must be tables, such as [stations.S01.runs.night1]")
    if runs and (misplaced := [key for key in _OF_FILES if key in table]):
        raise SfericError(f"{misplaced[0]} belongs to one run; move it into a table under runs")
    for run, own in runs.items():
        if misplaced := [key for key in own if key in Station.fields() and key not in RUN_KEYS]:
            raise SfericError(f"runs.{run}: {misplaced[0]} holds for the whole site; move it to the station's table")
    return dict(runs)


def place_changes(stations: Mapping[str, Any], changes: Mapping[Keys, Any]) -> dict[Keys, Any]:
    """The changes, with each key where the file keeps it. `stations` is the file's table of that name."""
    found: dict[Keys, Any] = {}
    for keys, value in changes.items():
        found |= dict.fromkeys(_places(stations, keys, value is None), value)
    return found


def _places(stations: Mapping[str, Any], keys: Keys, removes: bool) -> list[Keys]:
    if len(keys) < 3 or keys[0] != "stations":
        return [keys]
    name, rest = keys[1], keys[2:]
    site, _, run = (name, "", "") if name in stations else name.rpartition("/")
    runs = list(stations.get(site, {}).get("runs", ()))
    if not runs:
        return [keys]
    if rest[0] not in RUN_KEYS:
        return [("stations", site, *rest)]
    chosen = [run] if run else runs[:1] if rest[0] in _OF_FILES else runs
    places = [("stations", site, "runs", each, *rest) for each in chosen]
    return [*places, keys] if removes and not run else places
