"""What the views of the Map screen share: the survey, its settings, and the keys that edit them."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.files import safe_name
from mtcore.formats.magnetic import write_grid
from mtcore.formats.registry import scan
from mtcore.project.outputs import check_output, in_results
from mtcore.project.schema.magnetics import Product
from mtcore.words import plural
from mtcore.workflows.discover import free_name
from mtcore.workflows.magnetics import Survey, Workflow, surveys
from mtcore.workflows.magnetics.products import list_products, made
from mtcore.workflows.magnetics.results import MapLayers, layers, summary, survey_notes, write_results
from tui.session.session import Session
from tui.session.vertical import VerticalKeys
from tui.session.view import View, action
from tui.widgets.cures import with_key
from tui.widgets.frames import Frame, Text, rows

T = TypeVar("T")


def _cured(work: Workflow, notes: Sequence[str]) -> list[str]:
    """With the key that cures each of the reduction's findings."""
    cures = work.cures()
    return [with_key(note, cures.get(note, "")) for note in notes]


class MapState:
    """The survey on view, the cursor on its map (empty for the middle), and the stages made so far."""

    def __init__(self, session: Session) -> None:
        self.name = ""
        self.cursor: tuple[float, ...] = ()
        self.zoom = 0
        self.product = ""
        self.opened = session.opened


class SurveyView(View):
    """A view of one magnetic survey."""

    writes = "the grid", "filtered.grd", ".grd (Surfer) .tif .asc .csv .xlsx"
    """What the W key writes, the end of its file's name, and the suffixes that it takes."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.state = session.shared(MapState)

    @property
    def name(self) -> str:
        project, state = self.session.project, self.state
        known = surveys(project)
        if not known:
            raise SfericError("there is no magnetic survey; press I to import readings or a grid")
        if opened := state.opened:
            for name, survey in known.items():
                paths = (survey.path, *survey.more_paths, *survey.base)
                if name != state.name and any(project.resolve(path).resolve() == opened.resolve() for path in paths):
                    self._open(name)
            state.opened = None
        return state.name if state.name in known else next(iter(known))

    @property
    def survey(self) -> Survey:
        return surveys(self.session.project)[self.name]

    def _open(self, name: str) -> None:
        self.state.name, self.state.cursor, self.state.zoom = name, (), 0
        self.state.product = ""

    def products(self) -> dict[str, Product]:
        return self.fetch("products", list_products)

    @property
    def product(self) -> str:
        """The product on view; empty for the survey's own chain."""
        return self.state.product if self.state.product and self.state.product in self.products() else ""

    def save_product(self, name: str, product: Product, label: str) -> None:
        """The usual products that were being made are kept with it."""
        known = self.products()
        kept = {each: known[each] for each in self.fetch("made", made)}
        self.change(label, products=kept | {name: product})

    def workflow(self) -> Workflow:
        """Its stages are slow: use it in `fetch`, or in a job."""
        return Workflow.of(self.session.project.snapshot(), self.name, memo=self.session.memo.setdefault(Workflow, {}))

    def fetch(self, key: Hashable, make: Callable[[Workflow], T]) -> T:
        work = self.workflow()
        return self.session.fetch(
            "Mapping", (work.stamp, key), lambda progress: make(replace(work, progress=progress)), keep=6
        )

    def layers(self, count: int | None = None) -> MapLayers:
        return self.fetch(("layers", count), lambda work: layers(work, count))

    @property
    def is_traverse(self) -> bool:
        return self.fetch("is_traverse", lambda work: work.is_traverse)

    def noted(self, frame: Frame, notes: Any) -> Frame:
        """The frame under a line with the last of the notes, which is that of the last step."""
        if not notes:
            return frame
        line = f": {self.session.shortened(notes[-1])}"
        return rows(
            (Text([[(f" ! shows {plural(len(notes), 'note')}", "bold yellow"), (line, "yellow")]]), 1),
            (frame, 1.0),
        )

    def change(self, label: str, **values: Any) -> None:
        keys = "magnetics", "surveys", self.name
        self.session.project.update(keys, self.survey, replace(self.survey, **values), label)

    def edit(self, title: str, key: str) -> None:
        """A form for one of the survey's groups of settings."""
        start = getattr(self.survey, key)
        fields = sorted(start.fields(), key=lambda name: name in TextOptions.fields())
        self.session.form(title, start, lambda new: self.change(title.lower(), **{key: new}), fields)

    def toggle_file(self, title: str, key: str, found: list[Path]) -> None:
        """Pick a file to add to one of the survey's lists, or to take out of it."""
        project, listed = self.session.project, getattr(self.survey, key)
        options = list(dict.fromkeys([*listed, *map(project.relative, found)]))

        def toggle(path: str) -> None:
            if path not in listed and not project.resolve(path).is_file():
                raise SfericError("there is no such file; give its path from the project's folder", path)
            kept = tuple(each for each in listed if each != path) if path in listed else (*listed, path)
            self.change(title.lower(), **{key: kept})
            self.session.say(f"{path} is {'no longer' if path in listed else 'now'} in use.")

        def chosen(index: int) -> None:
            if index < len(options):
                toggle(options[index])
            else:
                self.session.ask(title, "The file's path, from the project's folder", "", toggle)

        table = [(path, "in use" if path in listed else "") for path in options]
        self.session.pick(title, [*table, ("another file…", "")], chosen)

    def write(self, work: Workflow, path: Path) -> None:
        write_grid(work.filtered(), path)

    def accept(self) -> None:
        raise SfericError("a accepts an MT station; press 5 for its curves")

    def process(self) -> None:
        work, project = self.workflow(), self.session.project
        project.save()

        def done(paths: list[Path]) -> None:
            self.session.say(f"Wrote {len(paths)} files in {paths[0].parent}.")

        self.session.run(
            "Writing the maps", lambda report: write_results(project, replace(work, progress=report)), done
        )

    @action("s", "Choose the survey")
    def pick_survey(self) -> None:
        current, known = self.name, surveys(self.session.project)
        names, table = list(known), [(name, survey.path) for name, survey in known.items()]
        self.session.pick("Survey", table, lambda index: self._open(names[index]), names.index(current))

    @action("I", "Import a survey from a file of readings or a grid")
    def add_survey(self) -> None:
        project = self.session.project

        def add(text: str) -> None:
            if not text or not (path := project.resolve(str(Path(text).expanduser()))).is_file():
                raise SfericError("there is no such file; give its path from the project's folder", text or None)
            name = free_name(path.stem, path, {name.lower() for name in surveys(project)})
            project.edit({("magnetics", "surveys", name): {"path": project.relative(path)}}, f"add {name}")
            self._open(name)

        self.session.ask("Add a survey", "The path of its readings or grid, from the project's folder", "", add)

    @action("D", "Take this survey out of the project; its files stay")
    def remove_survey(self) -> None:
        name = self.name
        self.session.project.edit({("magnetics", "surveys", name): None}, f"remove {name}")
        self.session.say(f"{name} is out of the project; u brings it back.")

    @action("C", "Choose the columns, the CRS and the unit")
    def edit_columns(self) -> None:
        self.edit("Columns and CRS", "read")

    @action("r", "Choose the base station's files")
    def pick_base(self) -> None:
        self._pick_files("Base station", "base")

    def pick_days(self) -> None:
        self._pick_files("Further days", "more_paths")

    def _pick_files(self, title: str, key: str) -> None:
        project, own = self.session.project, self.workflow().path

        def offer(found: dict[Path, Any]) -> None:
            self.toggle_file(title, key, [p for p in found if p != own and not in_results(project, p)])

        self.session.run("Looking for readings", lambda _: scan(own.parent, "readings"), offer)

    def forms(self) -> list[tuple[str, str, Callable[[], None]]]:
        """What e offers: a title, what it holds, and what opens it. A view puts its own first."""
        groups = (
            ("Gridding", "method, cell and blanking", "gridding"),
            ("Reduction", "despiking, the diurnal correction and IGRF", "reduction"),
            ("Levelling", "lag, heading, tie lines, decorrugation and one height", "levelling"),
            ("Site and field", "the date and place for IGRF, or the inclination and declination", "site"),
        )
        forms = [(title, about, partial(self.edit, title, key)) for title, about, key in groups]
        return [*forms, ("Further days", "other files of readings that belong to this survey", self.pick_days)]

    @action("e", "Settings: this view's, gridding, reduction, and the site's field", footer="e settings")
    def pick_form(self) -> None:
        forms = self.forms()
        self.session.pick(f"Settings of {self.name}", [form[:2] for form in forms], lambda index: forms[index][2]())

    @action("!", "Notes on this survey: what was chosen for it, and all warnings")
    def show_notes(self) -> None:
        def show(found: tuple[list[str], list[str]]) -> None:
            warnings = [(f"! {self.session.shortened(note)}", "yellow") for note in found[1]]
            self.session.show(f"Survey {work.name}", [*warnings, "", *found[0]] if warnings else [*found[0]])

        work = self.workflow()
        self.session.run("Mapping", lambda _: (summary(work), _cured(work, survey_notes(work))), show)

    @action("W", "Write this view's grid or table to a file")
    def ask_write(self) -> None:
        session, work, (what, ending, suffixes) = self.session, self.workflow(), self.writes

        def start(path: Path, text: str) -> None:
            check_output(path, work.inputs)
            session.run("Writing", lambda _: self.write(work, path), lambda _: session.say(f"Wrote {text}."))

        name = f"magnetics/{safe_name(work.name)}-{ending}"
        session.ask_output(f"Write {what}", f"The suffix chooses the format: {suffixes}", name, start)


class SurveyPlot(VerticalKeys, SurveyView):
    """A view of a survey's values along an axis, whose vertical range can be zoomed and locked."""

    @property
    def plotted(self) -> str:
        return self.name

    def point_at(self, x: float, y: float) -> None:
        """Put the map's cursor on the place of the value that is read here."""
        if np.isfinite([x, y]).all():
            self.state.cursor = float(x), float(y)
