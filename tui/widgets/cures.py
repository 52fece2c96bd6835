"""The library names the setting that cures a fault, and this gives the key that changes it."""

_WHERE = {
    "overrides": "e on Stations",
    **{f"overrides.{name}_gain": "C on Stations" for name in ("ex", "ey", "hx", "hy", "hz")},
    **{f"read.{name}": "C on Stations" for name in ("calibration", "hx_coil", "hy_coil", "hz_coil")},
    "read.declination": "e on Stations",
    "overrides.latitude": "I on Stations",
    "process": "press p",
    "masks": "space on Curves",
    "project": "i on Stations",
    "h_from": "E on Stations",
    "remote": "r on Stations",
    "runs": "Runs, on Stations",
    "filters": "the Filters screen",
    "estimation": "e on Filters",
    "align_remote": "Processing, on Filters",
    "selection": "e on Series",
    "signs": "F on Strike",
    "tensor": "e on Strike",
    "profile": "e on Profile",
    "profile.stations": "space on Line",
    "line": "s on Line",
    "statics": "e on Shifts",
    "statics.method": "s on Shifts",
    "statics.level_to_tdem": "T on Shifts",
    "statics.soundings": "T on Level",
    "inversion.layered": "e on Layers",
    "inversion.runs": "e on Section",
    "conductor": "e on Conductor",
    "conductor.runs": "s on Conductor",
    "figures": "G",
    "survey": "s on Map",
    "base": "r on Map",
    "reduction": "e on Map, then Reduction",
    "reduction.tie": "A on Base",
    "levelling": "e on Levelling",
    **dict.fromkeys(("levelling.find_lag", "levelling.heading"), "A on Levelling"),
    "traverse": "the Profile view",
    "gridding": "e on Map, then Gridding",
    "spectrum": "enter on Spectrum",
    "euler": "enter on Euler",
    **{f"read.{name}": "C on Map" for name in ("crs", "x", "y", "value", "time", "date", "unit", "base_name")},
    "base_read": "t, then C, on Readings",
    "site": "e on Map, then Site",
}
"""By a setting, or by the table that holds it."""


def with_key(text: str, setting: str) -> str:
    """A message, and where the app changes its `setting`. One that has no key is named, for the project file."""
    parts = setting.split(".")
    tables = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
    if where := next((_WHERE[table] for table in tables if table in _WHERE), None):
        return f"{text} ({where})"
    return f"{text} ({setting} in sferic.toml)" if len(parts) > 1 else text
