"""Sorts a folder's magnetic files into surveys and their base stations."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import Format, TextOptions
from mtcore.formats.magnetic import Layout, read_survey
from mtcore.grid import Grid, Readings
from mtcore.project.file import Project
from mtcore.workflows.magnetics.workflow import surveys

_SEASON_S = 60 * 86400.0  # days of one survey follow each other within this time
_UNBROKEN_S = 1800.0  # between two files of one base record
_NEARBY_M = 2000.0  # and within this distance, or their own size
_HEIGHTS = re.compile(r"(?i)(?<![a-z])(dem|dtm|demnas|srtm|topo(gra[a-z]+)?|elevation|elevasi)(?![a-z])")


def _is_base(data: Grid | Readings | None) -> bool:
    return isinstance(data, Readings) and data.is_base and bool(np.isfinite(data.time).any())


def _overlap(rover: Grid | Readings | None, base: Readings, alone: bool) -> bool:
    """Whether both hold total fields at the same time. With no dates, that counts only where they are `alone`."""
    if not (isinstance(rover, Readings) and rover.is_total_field and rover.calendar == base.calendar):
        return False
    if rover.calendar != "date" and not alone:
        return False
    return bool(((rover.time >= np.nanmin(base.time)) & (rover.time <= np.nanmax(base.time))).any())


def _read(path: Path, layout: Layout, warnings: list[str]) -> Grid | Readings | None:
    try:
        return read_survey(path, layout)
    except SfericError as error:
        warnings.append(str(error))
        return None


def _new_files(project: Project, found: dict[Path, Format]) -> dict[Path, Format]:
    """The grids and readings that no survey uses yet."""
    used = (path for each in surveys(project).values() for path in (each.path, *each.more_paths, *each.base))
    taken = {project.resolve(path).resolve() for path in used}
    magnetic = {path: each for path, each in found.items() if each.kind in ("grid", "readings")}
    return {path: each for path, each in magnetic.items() if path.resolve() not in taken}


def _is_of_heights(path: Path, format_: Format) -> bool:
    """Whether a grid is named as a model of the ground is. Its values could as well be nT."""
    return format_.kind == "grid" and bool(_HEIGHTS.search(path.stem))


def _table(paths: list[str], base: list[str], read: dict[str, Any]) -> dict[str, Any]:
    keys = {"path": paths[0], "more_paths": paths[1:], "base": base, "read": read}
    return {key: value for key, value in keys.items() if value}


def _is_next_day(first: Grid | Readings | None, second: Grid | Readings | None) -> bool:
    """Whether both are dated total fields from the same ground and season, and neither repeats the other."""
    if not (isinstance(first, Readings) and isinstance(second, Readings) and first.crs == second.crs):
        return False
    pair = first, second
    if not all(each.is_total_field and each.calendar == "date" and np.isfinite(each.time).any() for each in pair):
        return False
    pause = max(np.nanmin(each.time) for each in pair) - min(np.nanmax(each.time) for each in pair)
    lows, highs = (np.array([each.bounds[side::2] for each in pair]) for side in (0, 1))
    apart = (lows.max(axis=0) - highs.min(axis=0)).max()
    return bool(0 < pause < _SEASON_S and apart < max(_NEARBY_M, (highs - lows).max()))


def _by_survey(days: dict[Path, Grid | Readings | None]) -> list[list[Path]]:
    """The files in groups, each in its given order."""
    groups: list[list[Path]] = []
    for path, day in days.items():
        fitting = [group for group in groups if any(_is_next_day(days[other], day) for other in group)]
        if any(_repeats(days[other], day) for group in fitting for other in group):
            fitting = []
        merged = {path, *(other for group in fitting for other in group)}
        groups = [*(group for group in groups if group not in fitting), [each for each in days if each in merged]]
    return sorted(groups, key=lambda group: list(days).index(group[0]))


def _repeats(first: Grid | Readings | None, second: Grid | Readings | None) -> bool:
    """Whether one is a copy of the other, by its times."""
    if not (isinstance(first, Readings) and isinstance(second, Readings)):
        return False
    return bool(np.isin(second.time, first.time).mean() > 0.5)


def _whole_record(bases: dict[Path, Readings], shared: list[Path]) -> list[Path]:
    """Those base files, and the others that go on from them without a break."""

    def adjoin(first: Readings, second: Readings) -> bool:
        pause = max(np.nanmin(first.time), np.nanmin(second.time)) - min(np.nanmax(first.time), np.nanmax(second.time))
        return first.calendar == second.calendar == "date" and 0 < pause < _UNBROKEN_S

    record = [path for path in bases if path in shared or any(adjoin(bases[path], bases[each]) for each in shared)]
    return record if len(record) == len(shared) else _whole_record(bases, record)


def sort_files(paths: Sequence[Path], layout: Layout) -> tuple[list[Path], list[Path]]:
    """Of one survey's files, those of the rover and those of the base."""
    bases = [path for path in paths if _is_base(_read(path, layout, []))]
    return ([path for path in paths if path not in bases], bases) if len(bases) < len(paths) else (list(paths), [])


def find_surveys(
    project: Project, found: dict[Path, Format], options: TextOptions, warnings: list[str]
) -> tuple[dict[Path, dict[str, Any]], dict[str, list[str]]]:
    """A table for each new survey; and for those of the project that gain a base, all their base files."""
    tables, gained = plan_surveys(project, found, options, warnings)
    return tables, {name: lists["base"] for name, lists in gained.items() if "base" in lists}


def plan_surveys(
    project: Project, found: dict[Path, Format], options: TextOptions, warnings: list[str]
) -> tuple[dict[Path, dict[str, Any]], dict[str, dict[str, list[str]]]]:
    """A table for each new survey; and for those of the project that gain files, their whole `base` or `more_paths`.

    The days of one survey are joined. Readings that cannot be read yet are still added, so that their columns can be
    chosen.
    """
    layout = Layout(decimal=options.decimal, dates=options.dates, sheet=options.sheet)
    new, known = _new_files(project, found), surveys(project)
    for path in [path for path in new if _is_of_heights(path, new[path]) and len(found) > 1]:
        del new[path]
        warnings.append(f"{path}: is named as a grid of heights, so it is no survey; if it is magnetic, rename it")
    data = {path: _read(path, layout, warnings) for path, each in new.items() if each.kind == "readings"}
    bases = {path: each for path, each in data.items() if isinstance(each, Readings) and _is_base(each)}
    count = len(known) + sum(isinstance(each, Readings) for each in data.values())
    one_pair, one_file = len(bases) == 1 and count == 2, len(found) == 1
    days = {path: data.get(path) for path in new if path not in bases or one_file}  # a lone base is shown as a survey

    def bases_of(rovers: Iterable[Grid | Readings | None]) -> list[str]:
        rovers = [] if one_file else list(rovers)
        shared = [path for path, base in bases.items() if any(_overlap(rover, base, one_pair) for rover in rovers)]
        return [project.relative(path) for path in _whole_record(bases, shared)]

    gained = {}
    for name, survey in known.items() if data else ():
        own = [_read(project.resolve(path), survey.read, []) for path in (survey.path, *survey.more_paths)]
        more = _further_days(own, [path for path in days if path in data], survey.read)
        days = {path: day for path, day in days.items() if path not in more}
        added = {"more_paths": list(map(project.relative, more)), "base": bases_of([*own, *more.values()])}
        gained[name] = {key: [*getattr(survey, key), *paths] for key, paths in added.items() if paths}
    tables = {
        group[0]: _table(
            list(map(project.relative, group)),
            bases_of(map(days.get, group)),
            layout.to_table() if group[0] in data else {},
        )
        for group in _by_survey(days)
    }
    paired = {path for table in (*gained.values(), *tables.values()) for path in table.get("base", ())}
    for path in bases:
        if project.relative(path) not in paired and path not in tables:
            warnings.append(f"{path}: no survey shares this base station's dates; choose it as a survey's base")
    return tables, {name: lists for name, lists in gained.items() if lists}


def _further_days(
    own: list[Grid | Readings | None], paths: list[Path], layout: Layout
) -> dict[Path, Grid | Readings | None]:
    """Those of the files that go on from a survey's `own` days, read as its own are."""
    days = {path: _read(path, layout, []) for path in paths}
    return {
        path: day
        for path, day in days.items()
        if any(_is_next_day(each, day) for each in own) and not any(_repeats(each, day) for each in own)
    }
