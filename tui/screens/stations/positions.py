"""The dialog that takes the stations' positions from a table."""

from dataclasses import dataclass
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.findings import Finding
from mtcore.formats.positions import Position, PositionOptions, positions_with_findings
from mtcore.settings import setting
from mtcore.workflows.stations.positions import match_positions, position_changes
from tui.session.session import Session
from tui.widgets.frames import Frame, Table, Text, rows


@dataclass(frozen=True, kw_only=True)
class _Source(PositionOptions):
    table: str = setting("", help="A text or Excel table of names and positions, from the project's folder")


def ask_positions(session: Session) -> None:
    """Shows what is read as the user types, and stores it as the stations' overrides."""
    project = session.project

    def read(form: _Source) -> tuple[list[Position], list[Finding]]:
        path = project.resolve(str(Path(form.table).expanduser()))
        if not path.is_file():
            raise SfericError("name a table of stations, in decimal degrees, degrees-minutes-seconds or UTM")
        key = form, path.stat().st_mtime_ns
        return session.fetch(
            "Reading the positions", key, lambda _: positions_with_findings(path, form), wait=2, keep=1
        )

    def preview(form: _Source, width: int, height: int) -> Frame:
        positions, findings = read(form)
        warnings = [
            f"{each.text} ({each.setting.removeprefix('read.')})" if each.setting else each.text for each in findings
        ]
        found, notes = match_positions(positions, project.names)
        cells = [
            (name, f"{at.latitude:.6f}", f"{at.longitude:.6f}", f"{at.elevation:.1f}".replace("nan", ""))
            for name, at in found.items()
        ]
        lines = [(f"! {session.shortened(note)}", "yellow") for note in (*warnings, *notes)][:3]
        table = Table(("station", "latitude", "longitude", "elevation (m)"), cells, right=(1, 2, 3))
        return rows((Text(lines), sum(1 + len(text) // (width - 4) for text, _ in lines)), (table, 1.0))

    def done(form: _Source) -> None:
        changes, moved, _ = position_changes(project, read(form)[0])
        if not moved:
            raise SfericError("none of its names is a station of the project; rename them", form.table)
        project.edit(changes, "positions from a table")
        session.say(f"Stored the positions of {len(moved)} of {len(project.names)} stations.")

    session.form("Positions from a table", _Source(), done, ("table", "crs", "columns", "decimal", "sheet"), preview)
