import base64
import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image
from python_calamine import CalamineWorkbook

from mtcore.figures.curves import curves_chart
from mtcore.formats.magnetic import write_grid
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.grid import Grid
from mtcore.project.file import Project
from mtcore.report.build import write_report
from mtcore.report.pictures import curves_picture
from mtcore.transfer import TransferFunction
from tests.driver import running
from tests.logger_files import START, half_space, write_ats

HOSTILE = '=1+1<script>alert("x")</script>&amp;[b]\x1b[2J'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += f"{data}\n"

    def values(self, key):
        return [attributes[key] for _, attributes in self.tags if key in attributes]


def uniform(name, rho=100.0, longitude=107.7):
    """A half-space at 0.01 to 100 s."""
    periods = np.geomspace(0.01, 100, 5)
    z = np.sqrt(5j * rho / periods)[:, None, None] * [[0, 1], [-1, 0]]
    return TransferFunction.create(name, periods, z, z_err=0.02 * np.abs(z), latitude=-7.1, longitude=longitude)


def imported(folder, names):
    for place, name in enumerate(names):
        write_edi(uniform(name, 10 * (place + 1), 107.7 + place / 100), folder / f"{place}.edi")
    stations = {name: {"path": f"{place}.edi"} for place, name in enumerate(names)}
    Project.new(folder, {("stations",): stations}).save()
    return Project(folder)


def test_points_stand_at_their_axes_ticks():
    svg = curves_picture(curves_chart(uniform("S"), elements=["xy"]).panels, "")
    rho, phase = (
        np.array(re.findall(r"M([\d.]+) ([\d.]+)m", path), float)
        for path in re.findall(r'class="grid"></path><path d="([^"]*)" class="red"', svg)
    )
    (left, top), (_, lower) = np.array(re.findall(r'<rect x="(\d+)" y="(\d+)"', svg), float)
    labels = [(float(x), float(y) - 4, text) for x, y, text in re.findall(r'<text x="(\S+)" y="(\S+)">([\d.]+)<', svg)]
    up = {text: y for x, y, text in labels if x < left}
    assert rho[:, 1] + top == pytest.approx([up["100"]] * 5, abs=0.2)
    assert phase[:, 1] + lower == pytest.approx([up["45"]] * 5, abs=0.2)
    across = {text: x for x, _, text in labels if x >= left}
    assert rho[:, 0] + left == pytest.approx([across[text] for text in ("0.01", "0.1", "1", "10", "100")], abs=0.2)


@pytest.mark.long
def test_the_report_is_whole_small_and_self_contained(tmp_path, sferic):
    project = imported(tmp_path, ["S1", "S2"])
    for name, values in half_space(2048, 4).items():
        write_ats(tmp_path / "M", name, values, 4)
    rejected = [
        {"start": START + 128 * n / 40, "end": START + 128 * (n + 0.5) / 40, "reason": "train"} for n in range(80)
    ]
    own = {"path": "M", "filters": [{"step": "notch", "frequency": 1}], "rejected": rejected[:1]}
    project.edit({("stations", "M"): own, ("stations", "lost"): {"path": "gone.TBL"}})
    project.edit({("statics", "shifts", "S1"): {"xy": 0.3}, ("report", "title"): "Kamojang"})
    assert sferic("process", tmp_path, "--jobs", 1).code == 1
    Project(tmp_path).edit({("stations", "M", "rejected"): rejected})
    done = sferic("report", tmp_path)
    assert done.code == 0 and "M: out of date" in done.err and "lost: unreadable" in done.err
    page = Page(tmp_path / "results/report.html")
    assert (tmp_path / "results/report.html").stat().st_size < 4 * 100_000
    wanted = ["Kamojang", "Map", "Quality", "Pseudosections", "notch:frequency=1", "25% of the recording", "train"]
    wanted += ["and 68 more", "static shift of xy +0.30", "UNCALIBRATED", "have changed", "lost (no position)"]
    assert [words for words in wanted if words not in page.text] == [] and str(tmp_path) not in page.text
    assert {link.removeprefix("#") for link in page.values("href")} <= set(page.values("id"))
    assert len(page.values("src")) >= 2 and page.values("class").count("curves") == 4
    for source in page.values("src"):
        Image.open(io.BytesIO(base64.b64decode(source.removeprefix("data:image/png;base64,")))).verify()


def test_sections_and_maps(tmp_path, sferic):
    project = imported(tmp_path, ["S1", "S2", "S3"])
    write_grid(Grid(np.add.outer(np.arange(9.0), np.arange(9.0) ** 2), 0, 0, 50, 50), tmp_path / "a.grd")
    project.edit({("magnetics", "surveys"): {"ground": {"path": "a.grd"}, "air": {"path": "gone.grd"}}})
    project.edit({("inversion", "runs", "first"): {"max_iterations": 1, "mode": "tm"}})
    assert sferic("invert1d", tmp_path).code == sferic("invert2d", tmp_path).code == 0
    done = sferic("report", tmp_path, "--set", "chapters=inversion,magnetics")
    page = Page(tmp_path / "results/report.html")
    wanted = ["Stations", "Stitched 1D", "2D inversion first", "Residuals of first", "ground"]
    assert [title[: len(start)] for title, start in zip(page.values("alt"), wanted, strict=True)] == wanted
    assert "left out of Magnetics: air: " in done.err and "Left out: air: gone.grd" in page.text
    assert (tmp_path / "results/report.html").stat().st_size < 3 * 100_000


def test_names_and_notes_stay_text(tmp_path, sferic):
    project = imported(tmp_path, [HOSTILE])
    project.change(HOSTILE, note=HOSTILE)
    project.edit({("report",): {"title": HOSTILE, "author": HOSTILE, "note": HOSTILE}})
    report = write_report(project)
    page = Page(report.path)
    assert report.size < 100_000 and b"\x1b" not in report.path.read_bytes()
    assert "script" not in {tag for tag, _ in page.tags} and page.text.count(HOSTILE.replace("\x1b", r"\x1b")) == 7
    sferic("stations", tmp_path, "-o", tmp_path / "a.xlsx")
    cells = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_index(0).to_python()[1]
    assert cells[0].startswith("=1+1<script>") and cells[-1] == cells[0]
    row = list(csv.reader(io.StringIO(sferic("stations", tmp_path, "--csv").out)))[1]
    assert row[0].startswith("'=1+1") and row[-1] == row[0]


def test_a_report_never_replaces_data(tmp_path, sferic):
    imported(tmp_path, ["S1"])
    before = (tmp_path / "0.edi").read_bytes()
    assert sferic("report", tmp_path, "-o", tmp_path / "0.edi").code == 1
    assert (tmp_path / "0.edi").read_bytes() == before


def test_from_the_app(tmp_path):
    with running(imported(tmp_path, ["S1"])) as user:
        assert "Report for the office" in user.press("1", "W")
        user.type("Dieng")
        assert "report.html: 1 station" in user.press("enter")
    assert 'title = "Dieng"' in (tmp_path / "sferic.toml").read_text()
    assert "Dieng" in Page(tmp_path / "results/report.html").text
