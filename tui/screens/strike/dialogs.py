"""The dialogs of the tensor views: rotation, the best strike, signs and export."""

from dataclasses import dataclass, fields, replace
from typing import Any

from mtcore.errors import Progress, SfericError
from mtcore.figures.curves import curves_chart
from mtcore.figures.tensor_plan import rose_chart
from mtcore.formats.transfer.signs import FLIPS, flip_signs, suggested_flip
from mtcore.project.file import Keys, differences
from mtcore.project.schema.tensor import ExportSettings, Treatment
from mtcore.settings import Settings, setting
from mtcore.tensor.strike import METHODS, Strike, best_strike
from mtcore.tensor.weights import Band
from mtcore.transfer import TransferFunction
from mtcore.words import plural
from mtcore.workflows.curves.export import export_stations, for_export
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.curves.treatment import apply_treatment, settings_of, strike_changes, treatment_changes
from mtcore.workflows.stations.recordings import kind_of
from tui.session.session import Session
from tui.widgets.frames import Frame, Text, rows

SCOPES = ("all", "this", "marked")
_WHICH = "All stations, this one, or those marked on the Stations screen"


def names_in(session: Session, scope: str) -> list[str] | None:
    """None for all."""
    marked = [name for name in session.project.names if name in session.marked]
    if scope == "marked" and not marked:
        raise SfericError("no station is marked; mark some with space on the Stations screen")
    return {"all": None, "this": [session.name], "marked": marked}[scope]


def stations_in(session: Session, scope: str) -> list[TransferFunction]:
    if scope == "this":
        return [session.transfer_function()]
    names = names_in(session, scope)
    if found := [tf for tf in session.stations().stations if names is None or tf.station in names]:
        session.note_stale(found)
        return found
    raise SfericError("none of those stations is processed yet; press p")


def _usual_scope(session: Session) -> str:
    return "marked" if session.marked else "this" if session.name in settings_of(session.project).stations else "all"


@dataclass(frozen=True, kw_only=True)
class _Rotation(Settings):
    angle: float | None = setting(None, unit="degrees", low=-360, high=360, help=Treatment.fields()["angle"].help)
    swift: bool = setting(False, help=Treatment.fields()["swift"].help)
    decompose: bool = setting(False, help=Treatment.fields()["decompose"].help)
    smooth: float = setting(0.0, unit="decades", low=0, high=10, help=Treatment.fields()["smooth"].help)
    stations: str = setting("all", choices=SCOPES, help=_WHICH)

    def values(self) -> dict[str, Any]:
        turn = {"angle": None, "decompose": None} if self.swift else {"angle": self.angle, "decompose": self.decompose}
        return turn | {"swift": self.swift, "smooth": self.smooth}


def ask_rotation(session: Session) -> None:
    project, name, tf = session.project, session.name, session.transfer_function()
    now = settings_of(project).of(name)

    def changes(form: _Rotation) -> Any:
        return treatment_changes(project, form.values(), names_in(session, form.stations))

    def preview(form: _Rotation, width: int, height: int) -> Frame:
        how = settings_of(project.trial(treatment_changes(project, form.values(), [name]))).of(name)
        points = apply_treatment(tf, replace(how, smooth=None))
        return curves_chart(points, apply_treatment(tf, how) if how.smooth else None, other_label="smooth")

    def done(form: _Rotation) -> None:
        project.edit(changes(form), "rotation")
        session.say(f"{name} is {settings_of(project).of(name)}.")

    start = {"angle": now.angle, "swift": bool(now.swift), "decompose": bool(now.decompose), "smooth": now.smooth or 0}
    session.form(
        "Rotate and smooth", _Rotation.from_table(start | {"stations": _usual_scope(session)}), done, None, preview
    )


@dataclass(frozen=True, kw_only=True)
class _Search(Settings):
    shortest: float | None = setting(None, unit="s", low=0, help="The shortest period of the band; no limit if empty")
    longest: float | None = setting(None, unit="s", low=0, help="The longest period of the band; no limit if empty")
    method: str = setting(
        METHODS[0], choices=METHODS, help="Galvanic distortion misleads Swift's angle, not the others"
    )
    stations: str = setting("all", choices=SCOPES, help=_WHICH)

    @property
    def band(self) -> Band:
        return Treatment(shortest=self.shortest, longest=self.longest).band


def ask_strike(session: Session) -> None:
    project, settings = session.project, settings_of(session.project)
    now = settings.of(session.name)

    def found(form: _Search) -> tuple[Strike, Frame]:
        group, band = stations_in(session, form.stations), form.band
        roses = ("swift" if form.method == "swift" else METHODS[0], "tipper")
        return session.fetch(
            "Finding the strike",
            (form, tuple(group)),
            lambda _: (best_strike(group, band, form.method), rose_chart(group, band, roses)),
            wait=1,
            keep=2,
        )

    def preview(form: _Search, width: int, height: int) -> Frame:
        best, roses = found(form)
        return rows((Text([(f"Rotate to {best}", "bold")]), 1), (roses, 1.0))

    def done(form: _Search) -> None:
        best, names = found(form)[0], names_in(session, form.stations)
        project.edit(strike_changes(project, best, form.band, names), "rotate to strike")
        session.say(f"Rotated {', '.join(names) if names else 'all stations'} to {best}.")

    start = _Search(shortest=now.shortest, longest=now.longest, method=settings.method, stations=_usual_scope(session))
    session.form("Best single strike", start, done, preview=preview)


@dataclass(frozen=True, kw_only=True)
class _Signs(Settings):
    flip: tuple[str, ...] = setting((), choices=FLIPS, help="Channels to reverse; time conjugates an exp(-iωt) file")
    stations: str = setting("this", choices=SCOPES, help=_WHICH)


def ask_flip(session: Session) -> None:
    project, overrides = session.project, session.project.station(session.name).overrides
    if kind_of(project, session.name) == "recording":
        raise SfericError(f"{session.name} is a recording; press 1, then e to flip its channels, and p")
    now = overrides.flip + (("time",) if overrides.conjugate else ())
    stored = flip_signs(session.transfer_function(), now)

    def done(form: _Signs) -> None:
        changes, channels = dict[Keys, Any](), tuple(each for each in form.flip if each != "time")
        for name in names_in(session, form.stations) or project.names:
            if kind_of(project, name) != "recording":
                old = project.station(name).overrides
                new = replace(old, flip=channels, conjugate="time" in form.flip)
                changes |= differences(("stations", name, "overrides"), old, new)
        project.edit(changes, "flip signs")

    start = _Signs(flip=now or suggested_flip(stored) or ())
    session.form("Flip signs", start, done, preview=lambda form, *_: curves_chart(flip_signs(stored, form.flip)))


@dataclass(frozen=True, kw_only=True)
class _Target(Settings):
    output: str = setting("results/edi", help="A folder for EDIs; or one .csv, .xlsx or .dat (ModEM) file")
    stations: str = setting("all", choices=SCOPES, help=_WHICH)


@dataclass(frozen=True, kw_only=True)
class _Export(ExportSettings, _Target):
    pass


def ask_write(session: Session) -> None:
    old = settings_of(session.project).export

    def done(form: _Export) -> None:
        names, output = names_in(session, form.stations), session.output_path(form.output)
        settings = ExportSettings(**{field.name: getattr(form, field.name) for field in fields(old)})
        session.project.update(("tensor", "export"), old, settings, "export settings")
        project = session.project.snapshot()

        def work(progress: Progress) -> tuple[int, list[str]]:
            ready = for_export(StationSet.of_project(project, names or (), progress)).required()
            export_stations(ready.stations, output, settings, sources=ready.sources)
            return len(ready.stations), ready.warnings

        def report(result: tuple[int, list[str]]) -> None:
            count, notes = result
            for note in notes:
                session.say(note, True)
            session.say(
                f"Wrote {plural(count, 'station')} to {form.output}."
                + (f" w shows {plural(len(notes), 'warning')}." if notes else "")
            )

        session.run("Writing the stations", work, report)

    session.form(
        "Write the corrected stations", _Export(**vars(old), stations="marked" if session.marked else "all"), done
    )
