"""Which column of a table holds what."""

import contextlib
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.magnetic.field_book import (
    VALID,
    are_repeats,
    holds_total_field,
    numbered_like,
    utm_under_degrees,
    words,
)
from mtcore.formats.magnetic.unnamed import is_numeric, unnamed_roles
from mtcore.formats.table import Table
from mtcore.formats.table.choice import best_column, is_of_something_else
from mtcore.formats.table.clock_columns import clock_columns, day_column
from mtcore.formats.table.coordinates import best_angle, spread
from mtcore.formats.table.headings import in_english
from mtcore.formats.table.thousands import ELEVATION_M, metres
from mtcore.formats.utm import UTM_EASTINGS_M, UTM_MOST_NORTHING_M, is_utm_easting
from mtcore.settings import setting

# Each is matched against a heading's words, in English and joined by single blanks. Earlier patterns of a role win.
_ROLES = {
    "longitude": (r"(.* )?(gps ?)?(lon|long|lng|longitude?|bujur)( .*|84|wgs84|dd)?",),
    "latitude": (r"(.* )?(gps ?)?(lat|latitude?|lintang)( .*|84|wgs84|dd)?",),
    "x": (
        r"(.* )?(eastings?|utm ?[xe]|[xe] ?utm|mga ?e)( .*)?",
        r"x|x ?(m|km|ft|coord\w*|pos\w*)|(coord\w*|koordinat|pos\w*|point) ?x",
        r"(?!picket)(.* )?(x|east|timur)( .*)?|e",
    ),
    "y": (
        r"(.* )?(northings?|utm ?[yn]|[yn] ?utm|mga ?n)( .*)?",
        r"y|y ?(m|km|ft|coord\w*|pos\w*)|(coord\w*|koordinat|pos\w*|point) ?y",
        r"(?!picket)(.* )?(y|north|utara)( .*)?|n",
    ),
    "date": (r"(sta |gps |hari |hari dan )?(date|tanggal|tgl|fecha)( .*)?",),
    "time": (
        r"(sta |gps |local |utc |base |rover )?"
        r"(time|datetime|timestamp|waktu|jam|hora|heure|uhrzeit|zeit|pukul|pkl|hhmmss|utc)"
        r"\d?( .*)?",
        r"hours?|hh",
    ),
    "height": (
        r"(gps ?|koordinat |posisi )?(height|elev\w*|elv|alt|altitude?|ketinggian|tinggi|topografi|mdpl)( .*)?",
    ),
    "line": (r"(flight )?(line|lintasan|linea)( (no|number|id|name))?",),
    "station": (
        r"((no|nomor|kode|nama|id) )?(station|stasiun|sta|stn|titik|point|site)"
        r"( (no|number|id|name|ukur|pengukuran|amat|pengamatan))?",
        r"(name|nama|id|kode|lokasi|patok)( (no|number|id|name))?",
    ),
}
_ANOMALY = r".*anom.*|(.* )?(residual\w*|tfa|d ?[th]|delta ?[thf]|δ ?[thf]|bouguer|[cs]ba)( .*)?"
_CORRECTED = r"(.* )?(corrected|terkoreksi|levell?ed|cor ?(nt|mag)|mag ?(corr?|lev)\w*)( .*)?"
_OBSERVED = (
    r"(.* )?((raw ?)?mag\w*|tm[if]|\w*field|nt|gammas?|intensi\w+|readings?\d?|observed|[thf]? ?obs\d?|"
    r"(pem)?bacaan\d?|medan|[thf] ?(tot|total)|grav\w*|mgal)( .*)?"
)
_REPEAT = r"[fhtbr] ?[1-9]( nt)?"  # such as F1, F2 and F3
_PLAIN = r"(values?|val|nilai|data|valor)( .*)?|z"
_ASIDE = re.compile(r".*\b(base|igrf|diurnal|harian|variasi|koreksi|correction|datum|err\w*|std|grad\w*|nt m)\b")
_LOOKS = {
    "time": re.compile(r"[012]?\d(:[0-5]\d){1,2}( ?\w+)?|0[5-9]\.[0-5]\d"),
    "date": re.compile(r"(\w+, )?\d\d?([-/]\d\d?[-/]| [^\W\d]{3,9} )(19|20)\d\d|(19|20)\d\d-\d\d-\d\d(.00:00:00)?"),
}
_LETTERED_HEIGHT = re.compile(r"((koordinat|coord\w*|posisi|utm|gps) .*)?[zh]( (m|meter|m ?dpl|ft|feet))?")
_BOTH_AXES = re.compile(r"koord|coord|posi|lokasi|gps")
_LOWEST_GROUND_M = -450
_LONGEST_CLOCK = len("07:30:00 WITA")
_DISTANCE = re.compile(r"(distances?|dist|distancia|jarak|chainage)( .*)?")
_MEAN = re.compile(r"\b(rata|rerata|mean|average|avg|median)")
_NO_VALUE = re.compile(r"(no|nr|nomor|n|index|fid\w*|flight|sq|quality|sat|picket.*|flag|day of year)")


@dataclass(frozen=True, kw_only=True)
class Layout(TextOptions):
    """What a file of readings or a grid does not say itself. A column is given by its name or its number."""

    x: str = setting("", help="The column of eastings or longitudes; found by name if empty")
    y: str = setting("", help="The column of northings or latitudes; found by name if empty")
    value: str = setting("", help="The column of values, or a G-858's sensor (1 or 2); found by name if empty")
    date: str = setting("", help="The column of dates; found by name if empty")
    time: str = setting("", help="The column of times; found by name if empty")
    crs: str = setting("", help="Of the coordinates: a UTM zone such as 49S, an EPSG code, lonlat or local")
    unit: str = setting("", help="Of the values: nT, or mGal for gravity; the file's if empty")
    bearing: float | None = setting(
        None, unit="degrees", low=-360, high=360, help="Of a traverse that has only distances along it; north if empty"
    )
    base_name: str = setting("", help="The station whose readings are visits to the base; BASE or BS if empty")


def _listed(table: Table, columns: list[int] | range) -> str:
    return ", ".join(table.labels[column] or str(column + 1) for column in columns[:12])


def _given(table: Table, role: str, text: str) -> int:
    if (column := table.find(text)) is not None:
        return column
    if text.isdecimal() and 1 <= int(text) <= len(table.names):
        return int(text) - 1
    every = _listed(table, range(len(table.names)))
    raise SfericError(f"has no column {text!r}; choose one of {every}", table.path, setting=f"read.{role}")


def _one(table: Table, columns: list[int], role: str) -> int | None:
    if len(columns) > 1:
        raise SfericError(f"{role} may be in {_listed(table, columns)}; choose one", table.path, setting=f"read.{role}")
    return columns[0] if columns else None


def named_values(table: Table, free: list[int], raw: bool = False) -> list[int]:
    """The columns whose names suit the values best. `raw` prefers what the instrument read to anomalies."""
    labels = {column: words(f"{table.labels[column]} {table.units[column]}") for column in free}
    labels = {column: label for column, label in labels.items() if not VALID.fullmatch(words(table.names[column]))}
    labels = {column: label for column, label in labels.items() if is_numeric(table, column)}
    anomalies, corrected = ([c for c in labels if re.fullmatch(p, labels[c])] for p in (_ANOMALY, _CORRECTED))
    others = [c for c in labels if c not in anomalies + corrected and not _ASIDE.match(labels[c])]
    observed = [c for c in others if re.fullmatch(_OBSERVED, labels[c])]
    numbered = [c for c in others if re.fullmatch(_REPEAT, words(table.names[c])) and holds_total_field(table, c)]
    observed = numbered if len(numbered) > 1 else observed
    tiers = (observed, corrected, anomalies) if raw else (anomalies, corrected, observed)
    return next(filter(None, tiers), [])


def note_unused_mean(table: Table, repeats: list[int]) -> None:
    """Where the sheet's own mean follows its repeats."""
    after = repeats[-1] + 1
    if after < len(table.names) and _MEAN.search(words(table.names[after])):
        cure = "choose it as the value if that is wrong"
        table.advise(f"the median of the repeats is used, and not {table.labels[after]}; {cure}", "read.value")


def _varies(table: Table, column: int) -> bool:
    values = table.columns[column]
    return values.dtype.kind != "f" or len(values) < 4 or bool((values != values[0]).any())


def _value(table: Table, free: list[int], raw: bool, has_stations: bool) -> int | None:
    own = [c for c in free if _varies(table, c) and not _ASIDE.match(words(table.labels[c]))]
    if raw and any(holds_total_field(table, c) for c in own):  # a constant is the main field, or a serial number
        free = [column for column in free if _varies(table, column)]
    numeric = [c for c in free if is_numeric(table, c) and not _NO_VALUE.fullmatch(words(table.names[c]))]
    plain = [c for c in numeric if re.fullmatch(_PLAIN, words(table.names[c]))]
    # Beside other unknown columns, z may as well be the height.
    named = [c for c in plain if table.names[c] != "z"]
    named = [c for c in named if not _ASIDE.match(words(table.names[c]))] or named
    totals = [c for c in numeric if holds_total_field(table, c)] if raw else []
    fitting = named_values(table, free, raw) or named or totals or numeric
    single = [c for c in fitting if not _MEAN.search(words(table.names[c]))]
    if len(single) > 1 and are_repeats(table, single, has_stations):
        return single[0]
    return _one(table, fitting, "value")


def named_roles(table: Table) -> dict[str, list[int]]:
    """For each role but the value, the columns whose names suit it best."""
    found: dict[str, list[int]] = {}
    names = dict(enumerate(in_english(table.names)))
    for role, patterns in _ROLES.items():
        matches = ([c for c, name in names.items() if re.fullmatch(p, name)] for p in patterns)
        if role in ("longitude", "latitude", "height"):
            matches = ([c for c in columns if not is_of_something_else(table.labels[c])] for columns in matches)
        if columns := next(filter(None, matches), None):
            found[role] = columns
            names = {c: name for c, name in names.items() if c not in columns}
    return found


def _best(table: Table, columns: list[int], role: str) -> int:
    """Of the columns that are named for a role."""
    if role in ("longitude", "latitude"):
        return best_angle(table, columns, role, "read.x" if role == "longitude" else "read.y")[0]
    if role == "time":  # the parts of one clock are no rivals, nor are the times of repeats
        columns = sorted(columns, key=lambda column: ":" not in str(table.parts[column].written[0]))
        columns = sorted(columns, key=lambda column: is_of_something_else(table.labels[column]))
        own = {*clock_columns(table, columns[0]), *numbered_like(table, columns[0])}
        clock = table.text(columns[0]) if len(columns) > 1 else []
        own |= {c for c in columns[1:] if all(map(str.endswith, table.text(c), clock))}  # the same, with its date
        rivals = [c for c in columns[1:] if c not in own and not is_of_something_else(table.labels[c])]
        columns = [columns[0], *rivals]
    alike = len({table.labels[column] for column in columns}) == 1
    cure = f"read.{role}" if role in ("x", "y", "date", "time") else ""
    return best_column(table, columns, role, cure, ask=role in ("x", "y") or (alike and bool(cure)))


def _needed_roles(roles: dict[str, int], base: bool) -> tuple[str, ...]:
    """The roles that must have a column, given those that have one."""
    only_timed = {"time", "value"} <= roles.keys() and not {"x", "y"} & roles.keys()
    if "latitude" in roles or only_timed or (base and "date" in roles):
        return ("value",)
    return ("time", "value") if base else ("x", "y", "value")


def _undecided(table: Table, roles: dict[str, int], missing: list[str]) -> SfericError:
    free = [column for column in range(len(table.names)) if column not in roles.values()]
    cause = f"the names {_listed(table, free)} do not say" if table.has_header else "there is no header to say"
    message = f"{cause} which of the {len(table.names)} columns to use; say which to take as {', '.join(missing)}"
    return SfericError(message, table.path, setting=f"read.{missing[0]}")


def _note_assumptions(table: Table, roles: dict[str, int], given: dict[str, int], base: bool) -> None:
    """Say how the columns were taken, unless that is a bare x, y and value."""
    assumed = roles.keys() - given.keys() - {"value"}
    if base:
        assumed -= {"date", "time"}
    places_by_order = bool(assumed & {"x", "y"}) and table.has_header
    value_among_several = "value" not in given and len(table.names) > len(roles) + 1
    if places_by_order or assumed - {"x", "y"} or value_among_several:
        taken = ", ".join(f"{roles[role] + 1} {role}" for role in sorted(roles, key=roles.__getitem__))
        cure, key = ("choose x and y", "read.x") if places_by_order else ("head them", "")
        table.advise(f"the columns are taken as {taken}; {cure} if that is wrong", key)


def _by_content(table: Table, given: dict[str, int], layout: Layout, raw: bool, base: bool) -> dict[str, int]:
    """With no names to go by."""
    roles = unnamed_roles(table, given, raw, base, layout.crs.lower() == "local")
    if missing := [role for role in _needed_roles(roles, base) if role not in roles]:
        raise _undecided(table, roles, missing)
    _note_assumptions(table, roles, given, base)
    return roles


def note_if_swapped(table: Table, roles: dict[str, int], x: np.ndarray, y: np.ndarray) -> None:
    """Where only y can be a UTM easting, and no heading says which is east."""
    known, first, second = np.isfinite(x + y), roles["x"], roles["y"]
    if not known.any() or "east" in in_english(table.names)[first]:
        return
    if UTM_EASTINGS_M[1] < np.median(x[known]) <= UTM_MOST_NORTHING_M and is_utm_easting(np.median(y[known])):
        table.advise(
            f"column {first + 1} is taken as east and {second + 1} as north, but as UTM they are the "
            f"other way round; if so, choose {second + 1} as x and {first + 1} as y",
            "read.x",
        )


def distance_column(table: Table, roles: dict[str, int]) -> int | None:
    """The column of distances along a traverse: one that is named so, and has no other role than x."""
    taken = {column for role, column in roles.items() if role != "x"}
    for column, name in enumerate(table.names):
        if _DISTANCE.fullmatch(words(name)) and is_numeric(table, column) and column not in taken:
            return column
    return None


def _times_by_cells(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """The columns of times of day and of dates whose headings are not known, if only one looks like each."""
    firsts = {column: str(part.written[0]) for column, part in enumerate(table.parts)}
    has_own_date = "time" in roles and len(firsts[roles["time"]]) > _LONGEST_CLOCK
    found = {}
    for role, look in _LOOKS.items():
        columns = [column for column, cell in firsts.items() if column not in roles.values() and look.fullmatch(cell)]
        if role not in roles and len(columns) == 1 and not has_own_date:
            found[role] = columns[0]
            table.advise(
                f"the {role}s are taken from column {table.labels[columns[0]] or columns[0] + 1}", f"read.{role}"
            )
    return found


def _places_by_cells(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """The two columns that can only be places, where a heading such as Koordinat stands over both."""
    free = [column for column in range(len(table.names)) if column not in roles.values()]
    for pair in pairwise(free):
        if pair[1] != pair[0] + 1 or any(table.columns[column].dtype.kind != "f" for column in pair):
            continue
        low, high = sorted(pair, key=lambda column: np.fmax.reduce(np.abs(table.columns[column])))
        small, large = (np.fmax.reduce(np.abs(table.columns[column])) for column in (low, high))
        if is_utm_easting(small) and UTM_EASTINGS_M[1] < large <= UTM_MOST_NORTHING_M:
            found = {"x": low, "y": high}
        elif small <= 90 < large <= 180 and _BOTH_AXES.match(table.names[pair[0]]):
            found = {"longitude": high, "latitude": low}
        else:
            continue
        taken = " and ".join(f"{column + 1} as {role}" for role, column in found.items())
        table.advise(f"the places are taken from columns {taken}; choose x and y if that is wrong", "read.x")
        return found
    return {}


def _lettered_height(table: Table, roles: dict[str, int]) -> int | None:
    """A column z or h beside a total field."""
    taken = {*roles.values(), *(clock_columns(table, roles["time"]) if "time" in roles else ())}
    for column, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        if _LETTERED_HEIGHT.fullmatch(words(f"{name} {unit}")) and column not in taken:
            with contextlib.suppress(SfericError):
                heights = metres(replace(table, notes=[], findings=[]), column, ELEVATION_M)
                if ((heights < _LOWEST_GROUND_M) | (heights > ELEVATION_M.high)).any():
                    return None
            observed = re.fullmatch(_OBSERVED, words(table.labels[roles["value"]]))
            return column if observed or holds_total_field(table, roles["value"]) else None
    return None


def _note_unread_height(table: Table, roles: dict[str, int]) -> None:
    """Where a column that could hold heights lies between the places and a total field."""
    column = 1 + max(roles[axis] for axis in roles.keys() & {"x", "y", "longitude", "latitude"})
    if roles["value"] != column + 1 or column in roles.values() or not holds_total_field(table, column + 1):
        return
    heights, label = table.columns[column], table.labels[column]
    if heights.dtype.kind == "f" and ((heights > ELEVATION_M.low) & (heights < ELEVATION_M.high)).any():
        table.advise(f"no heights are read; head {label or f'column {column + 1}'} elevation if it holds them")


def _unnamed_height(table: Table, roles: dict[str, int], wanted: bool) -> dict[str, int]:
    if (height := _lettered_height(table, roles)) is None and wanted:
        _note_unread_height(table, roles)
    return {} if height is None else {"height": height}


def _of_the_base(table: Table, named: dict[str, list[int]], given: dict[str, int]) -> dict[str, int]:
    """The value and time that are headed as the base's, where a sheet has them beside the rover's."""
    own = [c for c, name in enumerate(table.names) if re.search(r"\b(base|basis|bs)\b", words(name))]
    values, times = [c for c in own if holds_total_field(table, c)], [c for c in own if c in named.get("time", ())]
    if len(values) != 1 or given.get("value", values[0]) != values[0]:
        return {}
    return {"value": values[0]} | ({"time": times[0]} if times else {})


def find_columns(table: Table, layout: Layout, raw: bool = False, base: bool = False) -> dict[str, int]:
    """The column of each role that the table has. It has a `value`, and places or times."""
    chosen = {role: text for role in ("x", "y", "value", "date", "time") if (text := getattr(layout, role))}
    roles = {role: _given(table, role, text) for role, text in chosen.items()}
    named = named_roles(table)
    named["date"] = [c for c in named.get("date", ()) if any(cell != "" for cell in table.parts[c].written)]
    if not named["date"] and (day := day_column(table)) is not None:
        named["date"] = [day]
    roles = (_of_the_base(table, named, roles) if base else {}) | roles
    for flat, curved in (("x", "longitude"), ("y", "latitude")):
        if roles.get(flat) in (*named.get("longitude", ()), *named.get("latitude", ())):
            roles[curved] = roles.pop(flat)
            named = {role: columns for role, columns in named.items() if role not in ("x", "y")}
    for role, columns in named.items():
        if role not in roles and (columns := [c for c in columns if c not in roles.values()]):
            roles[role] = _best(table, columns, role)
    placed = {"x", "y"} <= roles.keys() or {"longitude", "latitude"} <= roles.keys()
    if not placed and not base and (along := distance_column(table, roles)) is not None:
        roles = {role: column for role, column in roles.items() if role != "x"} | {"distance": along}
    elif not table.has_header or not (placed or {"time", "date"} & roles.keys()):
        return _by_content(table, roles, layout, raw, base)
    if "value" not in roles:
        taken = {*roles.values(), *(column for columns in named.values() for column in columns)}
        taken |= set(clock_columns(table, roles["time"]) if "time" in roles else ())
        taken |= {c for axis in roles.keys() & {"longitude", "latitude"} for c in spread(table, roles[axis], axis)}
        value = _value(
            table, [column for column in range(len(table.names)) if column not in taken], raw, "station" in roles
        )
        if value is None:
            every = _listed(table, range(len(table.names)))
            raise SfericError(
                f"no column holds magnetic values; choose one of {every}", table.path, setting="read.value"
            )
        roles["value"] = value
    roles |= _times_by_cells(table, roles)
    if not (placed or base or "distance" in roles):
        roles |= _places_by_cells(table, roles)
    if "height" not in roles and placed:
        roles |= _unnamed_height(table, roles, raw and not base)
    return utm_under_degrees(table, roles)
