"""`sferic.toml`: the record of every choice."""

import contextlib
import copy
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar, cast

import tomli

from mtcore.errors import SfericError
from mtcore.formats.files import read_text, write_text
from mtcore.project.folded_lists import FoldedLists
from mtcore.project.runs import place_changes, run_id, run_tables
from mtcore.project.saving import save_lock
from mtcore.project.schema import SECTIONS, section_class
from mtcore.project.schema.station import Defaults, Station, StationRun
from mtcore.settings import Settings, to_toml, unknown

FILE_NAME = "sferic.toml"
FORMAT = 1
Keys = tuple[str, ...]
Changes = Mapping[Keys, Any]
"""New values by their place in the file. None removes a key."""

S = TypeVar("S", bound=Settings)
_NEW = f"""# A Sferic project. With the raw data, this file reproduces every result.
# Comments that you add are kept.
format = {FORMAT}
"""
_MAX_BYTES = 50_000_000
_UNDO_DEPTH = 200
_STATES_FORMAT = re.compile(r"""^[ \t]*["']?format["']?[ \t]*=""", re.MULTILINE)


def _merged(base: Mapping[str, Any], top: Any) -> Any:
    if not isinstance(top, Mapping):
        return top
    return {**base, **{k: _merged(base[k], v) if isinstance(base.get(k), Mapping) else v for k, v in top.items()}}


def _at(table: Any, keys: Keys) -> Any:
    for key in keys:
        table = table.get(key) if isinstance(table, Mapping) else None
    return table


def _folded(name: str) -> str:
    """Windows ignores letter case, and macOS may store an accent apart from its letter."""
    return unicodedata.normalize("NFC", name).lower()


def is_project(path: Path) -> bool:
    """Whether a path that the user gave names a project: its file, or a folder that has one.

    A model is a TOML file too. So one with another name than `sferic.toml` counts only if it states its `format`.
    """
    if path.name.lower() == FILE_NAME or (path / FILE_NAME).is_file():
        return True
    return (
        path.suffix.lower() == ".toml" and path.is_file() and bool(_STATES_FORMAT.search(read_text(path, _MAX_BYTES)))
    )


def differences(keys: Keys, old: Settings, new: Settings) -> dict[Keys, Any]:
    """The changes that turn the settings at `keys` from `old` to `new`, key by key."""
    changes: dict[Keys, Any] = {}
    for name, field in new.fields().items():
        before, after, place = getattr(old, name), getattr(new, name), (*keys, name)
        if before == after:
            continue
        if isinstance(after, Settings) and type(before) is type(after) and not hasattr(after, "kinds"):
            changes |= differences(place, before, after)
        elif isinstance(after, Mapping):
            changes |= {(*place, key): None for key in before if key not in after}
            for key, item in after.items():
                changes |= differences((*place, key), before[key], item) if key in before else {(*place, key): item}
        else:
            changes[place] = None if after is None else to_toml(after, field.type)
    return changes


class Project:
    """An open project file. Every edit is checked, saved at once and whole, and can be undone."""

    def __init__(self, path: str | Path, text: str | None = None) -> None:
        """Read `path`, a project file or its folder. With `text`, that is taken as its content instead."""
        path = Path(path)
        self.path = path / FILE_NAME if path.is_dir() else path
        self.folder = Path(os.path.abspath(self.path.parent))  # noqa: PTH100 (links are kept)
        self._undo: list[tuple[str, str]] = []
        self._redo: list[tuple[str, str]] = []
        self._stations: dict[str, Station] = {}
        self._table: dict[str, Any] = {}
        self._editor: Any = None
        self._on_disk = self._read() if text is None else None
        if text is None and self._on_disk is None:
            raise SfericError(
                "there is no such project; make one from the survey's files", self.path, setting="project"
            )
        self._load(self._on_disk or text or "")

    @classmethod
    def new(cls, folder: str | Path, changes: Changes | None = None) -> "Project":
        """A project that reaches the disk with its first edit or `save`."""
        project = cls(Path(folder) / FILE_NAME, _NEW)
        project._load(project._edited(changes or {}))
        return project

    def __reduce__(self) -> tuple[Any, ...]:
        return Project, (self.folder / self.path.name, self.text)

    def snapshot(self) -> "Project":
        """A copy to read from, which later edits do not touch."""
        copied = Project.__new__(Project)
        vars(copied).update(vars(self), _undo=[], _redo=[], _editor=None)
        return copied

    def trial(self, changes: Changes) -> "Project":
        """A snapshot as it would be after `changes`, to read from. Its text stays as it was."""
        copied, table = self.snapshot(), dict(self._table)
        for keys, value in self.placed(changes).items():
            inner = table
            for key in keys[:-1]:
                inner[key] = inner = dict(inner.get(key, {}))
            inner.pop(keys[-1], None)
            inner.update({} if value is None else {keys[-1]: to_toml(value)})
        copied._adopt(table)
        return copied

    @property
    def names(self) -> list[str]:
        """The stations, in the file's order."""
        return list(self._stations)

    @property
    def ignored(self) -> list[str]:
        """Files and folders that `sferic init` leaves out."""
        return list(self._table.get("ignore", []))

    def station(self, name: str) -> Station:
        """A station's settings, on top of the defaults; or a run's, named as `SITE/RUN`."""
        site, run = self.site_and_run(name)
        if run:
            runs = self._stations[site].runs
            if run not in runs:
                cause = unknown("run", run, runs) if runs else f"{site} has only one run; name it as {site}"
                raise SfericError(str(cause), self.path)
            return cast(Station, runs[run])
        if name not in self._stations:
            if not self._stations:
                raise SfericError("there are no stations; add the survey's files", self.path, setting="project")
            raise unknown("station", name, self._stations).at(self.path)
        return self._stations[name]

    def site_and_run(self, name: str) -> tuple[str, str]:
        """The two parts of a run's name. The second is empty for a station."""
        site, _, run = name.rpartition("/")
        return (site, run) if name not in self._stations and site in self._stations else (name, "")

    def runs(self, name: str, every: bool = False) -> list[str]:
        """The runs that are on, or `every` one, as `station` takes them. A station of one recording is its own run."""
        runs = self.station(name).runs
        return [run_id(name, run) for run, own in runs.items() if every or own.enabled] or [name]

    @property
    def all_runs(self) -> list[str]:
        """Every run of every station, on or off."""
        return [run for name in self._stations for run in self.runs(name, every=True)]

    def placed(self, changes: Changes) -> dict[Keys, Any]:
        """The changes by the keys that they have in the file, which differ for sites of several runs."""
        return place_changes(self._table.get("stations", {}), changes)

    def section(self, key: str, kind: type[S]) -> S:
        """One of `SECTIONS`; all defaults if the file does not have it."""
        found = self._sections.get(key)
        return found if isinstance(found, kind) else kind()

    def value(self, keys: Keys) -> Any:
        """What the file itself holds at `keys`, or None."""
        return copy.deepcopy(_at(self._table, keys))

    def resolve(self, stored: str) -> Path:
        """A path as the file stores it, on this system. Backslashes and letter case from Windows are allowed."""
        if re.search(r"[\b\t\n\f\r]", stored):
            raise SfericError(f"a backslash in the path {stored!r} was read as an escape; write / instead", self.path)
        path = self.folder / (PureWindowsPath(stored).as_posix() if "\\" in stored else stored)
        if os.path.exists(path):  # noqa: PTH110 (this form never raises)
            return path
        found = Path(path.anchor)
        for part in path.parts[1:]:
            names = os.listdir(found) if os.path.isdir(found) and os.access(found, os.R_OK) else []  # noqa: PTH112, PTH208
            found /= part if part in names else next((name for name in names if _folded(name) == _folded(part)), part)
        return found if os.path.exists(found) else path  # noqa: PTH110

    def relative(self, path: str | Path) -> str:
        """A path as the file stores it."""
        try:
            return Path(os.path.relpath(path, self.folder)).as_posix()
        except ValueError:  # another Windows drive
            return Path(path).absolute().as_posix()

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Load what is on disk, and keep other programs from saving until the block ends.

        An edit that is worked out within the block cannot clash with theirs.
        """
        with self._lock():
            self.refresh()
            yield

    def edit(self, changes: Changes, label: str = "edit") -> None:
        """Apply changes to what is on disk, and save. A value that another program changed meanwhile is refused."""
        if not changes:
            self.refresh()
            return
        seen = self._table
        with self.locked():
            changes = self.placed(changes)
            for keys, value in changes.items():
                if self._table is not seen and _at(self._table, keys) not in (_at(seen, keys), to_toml(value)):
                    cure = "that version is now loaded, so edit it again"
                    raise SfericError(f"{'.'.join(keys)} was changed by another program; {cure}", self.path)
            before = self.text
            if (text := self._edited(changes)) != before:
                self._commit(text)
                self._undo, self._redo = [*self._undo[-_UNDO_DEPTH:], (label, before)], []

    def update(self, keys: Keys, old: Settings, new: Settings, label: str = "edit") -> None:
        """Write the fields in which `new` differs from `old` under `keys`."""
        self.edit(differences(keys, old, new), label)

    def change(self, name: str, label: str = "edit", **values: Any) -> None:
        """Give some of one station's fields new values."""
        old = self.station(name)
        self.update(("stations", name), old, Station(**{**vars(old), **values}), label)

    def save(self) -> None:
        """Write a new project to disk."""
        if self.refresh() or self._on_disk is not None:
            return
        with self.locked():
            if self._on_disk is None:
                self._commit(self.text)

    def undo(self) -> str | None:
        """Take back the last edit, and give its label; None if there is none."""
        return self._travel(self._undo, self._redo)

    def redo(self) -> str | None:
        return self._travel(self._redo, self._undo)

    def refresh(self) -> bool:
        """Take in the file if another program has changed it. That ends the history of undo."""
        text = self._read()
        if text is None or text == self._on_disk:
            return False
        self._load(text)
        self._on_disk, self._undo, self._redo = text, [], []
        return True

    def _lock(self) -> contextlib.AbstractContextManager[None]:
        if self._on_disk is not None and not self.folder.is_dir():
            raise SfericError(
                "the project's folder was moved or deleted; open the project where it is now", self.folder
            )
        return save_lock(self.folder / self.path.name)

    def _travel(self, source: list[tuple[str, str]], target: list[tuple[str, str]]) -> str | None:
        with self._lock() if source else contextlib.nullcontext():
            if self.refresh():
                raise SfericError(
                    "was changed by another program, so there is nothing to undo; it is reloaded", self.path
                )
            if not source:
                return None
            (label, text), before = source[-1], self.text
            self._commit(text)
        source.pop()
        target.append((label, before))
        return label

    def _read(self) -> str | None:
        return read_text(self.path, _MAX_BYTES) if self.path.exists() else None

    def _edited(self, changes: Changes) -> str:
        from mtcore.project.toml_edit import Editor

        self._editor = self._editor or Editor()
        return self._editor.edited(self.text, {keys: to_toml(value) for keys, value in changes.items()})

    def _commit(self, text: str) -> None:
        before = dict(vars(self))
        try:
            self._load(text)
            if self._read() not in (None, self._on_disk):
                raise SfericError("was changed by another program just now; make the edit again", self.path)
            write_text(self.path, text)
        except BaseException:
            vars(self).update(before)
            raise
        self._on_disk = text

    def _load(self, text: str) -> None:
        try:
            table = FoldedLists(text).parsed()
        except (tomli.TOMLDecodeError, RecursionError, ValueError) as error:
            raise SfericError(f"is not valid TOML: {error}; correct that line", self.path) from None
        self._adopt(table)
        self.text = text

    def _adopt(self, table: dict[str, Any]) -> None:
        where = ""
        try:
            _check_top(table)
            where, shared = "[defaults] ", table.get("defaults", {})
            defaults, stations, sections = Defaults.from_table(shared), {}, {}
            known = self._table.get("stations", {}) if self._table.get("defaults", {}) == shared else {}
            for name, own in table.get("stations", {}).items():
                where = f"[stations.{name}] "
                if name not in known:
                    stations[name] = _station(shared, own)
                elif known[name] == own:
                    stations[name] = self._stations[name]
                else:
                    stations[name] = _station(shared, _with_checked_items(own, known[name], self._stations[name]))
                for run in stations[name].runs.values() or [stations[name]]:
                    _check_names(run, table["stations"])
            for key in SECTIONS.keys() & table.keys():
                where = f"[{key}] "
                sections[key] = section_class(key).from_table(table[key])
        except SfericError as error:
            raise SfericError(f"{where}{error}", self.path) from None
        if not self._table or any(self._table.get(key) != table.get(key) for key in ("defaults", "stations")):
            self.station_memo: dict[Any, Any] = {}
            """For what follows from the stations' settings alone. It outlasts an edit of any other table."""
        self._table, self.defaults = table, defaults
        self._stations, self._sections = stations, sections
        self.memo: dict[Any, Any] = {}
        """For what follows from the settings alone. Each edit starts a new one."""


def _with_checked_items(table: Any, old_table: Mapping[str, Any], old: Station) -> Any:
    """A station's table, with the intervals and masks that `old` has already made from the very same items."""
    for key in ("rejected", "masks"):
        if key in old_table and isinstance(table, Mapping) and isinstance(table.get(key), list):
            made = dict(zip(map(id, old_table[key]), getattr(old, key), strict=True))
            table = {**table, key: [made.get(id(item), item) for item in table[key]]}
    return table


def _station(shared: Mapping[str, Any], table: Any) -> Station:
    """A station on top of the defaults, and each of its runs on top of that."""
    if not (tables := run_tables(table)):
        return Station.from_table(_merged(shared, table))
    site, runs = _merged(shared, {key: value for key, value in table.items() if key != "runs"}), {}
    for run, own in tables.items():
        try:
            if not run or "/" in run:
                raise SfericError("a run needs a name, without a slash; rename it")
            runs[run] = Station.from_table(_merged(site, own))
        except SfericError as error:
            raise SfericError(f"runs.{run}: {error}") from None
    if not (on := [run for run in runs.values() if run.enabled]):
        raise SfericError("every run is switched off; leave one on, or remove the station")
    return replace(on[0], runs=dict(runs))


def _check_names(run: StationRun, names: Collection[str]) -> None:
    for key in ("remote", "h_from"):
        if (other := getattr(run, key)) and other not in names:
            raise unknown(key, other, names)
    for other in run.more_remotes:
        if other not in names:
            raise unknown("more_remotes", other, names)


def _check_top(table: dict[str, Any]) -> None:
    version = table.get("format")
    if type(version) is int and version > FORMAT:
        raise SfericError(f"is of format {version}, from a newer Sferic, and is left as it is; upgrade Sferic")
    if type(version) is not int or version != FORMAT:
        raise SfericError(f"does not state a known format; put `format = {FORMAT}` on its first line")
    known = ["format", "ignore", "defaults", "stations", *SECTIONS]
    for key in table:
        if key not in known:
            raise unknown("key", key, known)
    if not isinstance(table.get("stations", {}), dict):
        raise SfericError("stations must be tables, such as [stations.S01]")
    ignore = table.get("ignore", [])
    if not isinstance(ignore, list) or not all(isinstance(item, str) for item in ignore):
        raise SfericError('ignore must be a list of paths, such as ["old"]')
