"""The Stations screen."""

from tui.screens.view import View, action
from tui.widgets.frames import Frame, Table


class StationTable(View):
    """Every station of the project."""

    title = "Table"

    @action("down", "Next station", 1)
    @action("up", "Previous station", -1)
    def move(self, step: int) -> None:
        names = self.session.project.names
        self.session.name = names[min(max(names.index(self.session.name) + step, 0), len(names) - 1)]

    def draw(self, width: int, height: int) -> Frame:
        project = self.session.project
        rows = [(name, project.station(name).remote, project.station(name).note) for name in project.names]
        return Table(("station", "remote", "note"), rows, project.names.index(self.session.name))


VIEWS = (StationTable,)
