"""The Stations screen, and its table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from mtcore.errors import SfericError
from mtcore.utc import format_duration
from mtcore.workflows.stations import listing
from mtcore.workflows.stations.listing import Record
from mtcore.workflows.stations.overview import Facts, Standing
from tui.screens.stations.keys import StationsView
from tui.screens.stations.locations import Locations, station_map
from tui.screens.stations.review import Review, Tomorrow
from tui.screens.stations.runs import Runs
from tui.screens.stations.timeline import Timeline
from tui.session.view import action
from tui.text import stations as stations_text
from tui.widgets.frames import Frame, Styled, Table, Text, columns, rows


class _Column(NamedTuple):
    key: str
    heading: str
    widest: int
    show: Callable[[Any], str] = str
    right: bool = False


_COLUMNS = (
    _Column("station", "station", 20),
    _Column("state", "state", 11),
    _Column("grade", "grade", 6),
    _Column("remote", "remote", 12),
    _Column("calibration", "cal.", 7),
    _Column("note", "note", 32),
    _Column("start_utc", "start (UTC)", 16, lambda text: text[:16]),
    _Column("seconds", "length", 8, format_duration, True),
    _Column("rates_hz", "rates (Hz)", 18),
    _Column("latitude", "latitude", 10, "{:.5f}".format, True),
    _Column("longitude", "longitude", 10, "{:.5f}".format, True),
    _Column("elevation_m", "elev. (m)", 10, "{:.0f}".format, True),
    _Column("reason", "reason for the grade", 60),
)
_UNREAD = Facts(), Standing("…")
_ROOM_FOR_MAP, _ROOM_FOR_TEXT = (110, 28), 150
_LEAST_CUT = 16  # cells of a last column that are worth showing


class StationTable(StationsView):
    """Every station of the project.

    To clean one: p processes it, 5 shows its curves, and enter there opens the cross-power editor. 2 shows its time
    series and 4 its filters. When it is good, a accepts it.

    p, r, E, a and D take the marked stations, or the current one if none is marked. On every screen [ and ] step
    through the stations as they are listed here.
    """

    title = "Table"
    remember = ("sort", "reverse", "search", "first_column")
    export_suffix = ".csv"
    sort, reverse, search, first_column = "", False, "", 1
    _page = 10
    _starts: Sequence[int] = (1,)

    def _records(
        self, names: Sequence[str], facts: Mapping[str, Facts], standings: Mapping[str, Standing]
    ) -> list[Record]:
        project = self.session.project
        return [
            listing.station_record(project, name, facts.get(name, _UNREAD[0]), standings.get(name, _UNREAD[1]))
            for name in names
        ]

    def listed_names(self, with_current: bool = False) -> list[str]:
        """The current station stays on view even when it no longer matches, since keys act on it."""
        session, sort = self.session, self.sort if self.sort in listing.COLUMNS else ""
        if not (sort or self.search or self.reverse):
            return session.project.names
        records = listing.sort_records(self._records(session.project.names, *self.known()), sort, self.reverse)
        wanted = {row["station"] for row in listing.matching(records, self.search)}
        wanted |= {session.name} if with_current else set()
        return [row["station"] for row in records if row["station"] in wanted]

    @action("down", "Next station", 1)
    @action("up", "Previous station", -1)
    @action("end", "Last station", 1_000_000)
    @action("home", "First station", -1_000_000)
    def move(self, step: int) -> None:
        order = self.session.order
        self.session.name = order[min(max(order.index(self.session.name) + step, 0), len(order) - 1)]

    @action("pagedown", "Next page", 1)
    @action("pageup", "Previous page", -1)
    def turn_page(self, step: int) -> None:
        self.move(step * self._page)

    @action("right", "Further columns: times, rates, position, the grade's reason", 1)
    @action("left", "Earlier columns", -1)
    def scroll(self, step: int) -> None:
        at = sum(start <= self.first_column for start in self._starts) - 1
        self.first_column = self._starts[min(max(at + step, 0), len(self._starts) - 1)]

    @action("/", "Search the table", footer="/ find")
    def find(self) -> None:
        records = self._records(self.session.project.names, *self.known())

        def found(text: str) -> list[str]:
            return [row["station"] for row in listing.matching(records, text)]

        def preview(text: str, width: int, height: int) -> Frame:
            names = found(text)
            return Text([[f" {len(names)} of {len(records)}: {' '.join(names[:40])}"]])

        def done(text: str) -> None:
            if not found(text):
                raise SfericError("no station matches; change the words, or clear them with ctrl+u")
            self.search = text
            self.session.listed = names = self.listed_names()
            self.session.name = self.session.name if self.session.name in names else names[0]

        help = "Words from a name, state, reason or note, or a column's start, as in grade:c,d. Empty lists all"
        self.session.ask("Search", help, self.search, done, preview)

    def back(self) -> bool:
        searched, self.search = bool(self.search), ""
        return searched

    @action("O", "Sort by a column", footer="O sort  # note  enter details")
    def pick_sort(self) -> None:
        keys = ["", *(column.key for column in _COLUMNS)]

        def done(index: int) -> None:
            self.sort, self.reverse = keys[index], False
            self.session.listed = self.listed_names(True)

        self.session.pick("Sort by", ["the project's order", *(column.heading for column in _COLUMNS)], done)

    @action("F", "Reverse the order")
    def turn_over(self) -> None:
        self.reverse = not self.reverse
        self.session.listed = self.listed_names(True)

    def _cell(self, record: Record, column: _Column) -> Styled:
        text = "" if record[column.key] is None else self.session.shortened(column.show(record[column.key]))
        if column.key == "station" and text in self.session.marked:
            return f"*{text}", "bold yellow"
        return text, stations_text.STYLES.get(text, "") if column.key in ("state", "grade", "calibration") else ""

    def _fitting(self, widths: Sequence[int], width: int) -> list[int]:
        """The columns on view. They come in pages, each beside the station's name."""
        starts, used = [1], widths[0] + 3
        for index in range(1, len(widths)):
            if used + min(widths[index], _LEAST_CUT) > width - 1 and index > starts[-1]:
                starts, used = [*starts, index], widths[0] + 3
            used += widths[index] + 2
        self._starts = starts
        first = max(start for start in starts if start <= max(self.first_column, 1))
        return [0, *range(first, next((start for start in starts if start > first), len(widths)))]

    def _table(self, records: Sequence[Record], cursor: int, width: int) -> Table:
        cells = [[self._cell(record, column) for column in _COLUMNS] for record in records]
        headings = [c.heading + "▲▼"[self.reverse] if c.key == self.sort else c.heading for c in _COLUMNS]
        widths = [
            min(max(len(heading), *(len(row[place][0]) for row in cells)), max(column.widest, len(heading)))
            for place, (heading, column) in enumerate(zip(headings, _COLUMNS, strict=True))
        ]
        # Names and states keep their room, so that a mark or a new state moves nothing.
        widths[0] = min(max(8, *(len(record["station"]) + 1 for record in records)), _COLUMNS[0].widest)
        widths[1] = _COLUMNS[1].widest
        shown = self._fitting(widths, width)
        return Table(
            [headings[place] for place in shown],
            [[row[place] for place in shown] for row in cells],
            cursor,
            right=[at for at, place in enumerate(shown) if _COLUMNS[place].right],
            widths=[widths[place] for place in shown],
            more=(shown[1] > 1, shown[-1] + 1 < len(_COLUMNS)),
        )

    def draw(self, width: int, height: int) -> Frame:
        session, name = self.session, self.session.name
        session.listed = names = self.listed_names(True)
        roomy = width >= _ROOM_FOR_MAP[0] and height >= _ROOM_FOR_MAP[1]
        below = max(height // 3 if roomy else 5, height - len(names) - 1)
        self._page, at = max(height - below - 1, 1), names.index(name)
        shown = names[at - at % self._page :][: self._page]
        facts, standings = self.known(shown)
        table = self._table(self._records(shown, facts, standings), at % self._page, width)
        lines = stations_text.summary(session.project, name, facts.get(name), standings.get(name))
        if (failure := session.failures.get(name)) and name in facts and not facts[name].error:
            lines.insert(0, (f"! Processing failed: {failure}", "bold red"))
        about: Frame = Text([session.shortened_line(line) for line in lines])
        if roomy:
            # The text changes with each step of the cursor, so its size sets what that costs.
            across, down = (72, 6) if width < _ROOM_FOR_TEXT else (width // 2, below)
            size = (width - across, min(below - 1, 30))
            chart = station_map(session, facts, standings, size, labels=len(session.project.names) <= 30)
            about = columns((rows((about, down)), across), (rows((chart or Text([]), size[1])), 1.0))
        search = f"“{self.search}”: {len(names)} listed · " if self.search else ""
        self.readout = search + self.tally(facts, standings)
        return rows((table, height - below), (Text([[("─" * width, "grey")]]), 1), (about, 1.0))

    def exported(self) -> dict[str, list[Any]]:
        known = self.all_known()
        return listing.as_columns(self._records(self.listed_names(), *known))


VIEWS = (StationTable, Locations, Timeline, Runs, Review, Tomorrow)
