"""A dropped reading is known by its content, whatever becomes of the rows around it."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.grid import Readings
from mtcore.magnetics.dropped import find_dropped
from mtcore.magnetics.reduced import FLAGS
from mtcore.project.file import Project
from mtcore.synthetic import magnetic
from mtcore.workflows.discover import init_project, open_project
from mtcore.workflows.magnetics import Survey, Workflow, surveys
from mtcore.workflows.magnetics.results import write_results

OLD_PROJECT = """format = 1

[magnetics.surveys.ground]
path = "ground.csv"
base = ["base.csv"]
dropped = [48] # the truck
base_dropped = [20]
"""


@pytest.fixture
def folder(tmp_path):
    magnetic.write_ground_survey(tmp_path)
    (tmp_path / "sferic.toml").write_text(OLD_PROJECT)
    return tmp_path


def delete_row(path, number):
    lines = path.read_text().splitlines(keepends=True)
    del lines[number]
    path.write_text("".join(lines))


def dropped_rows(reduced):
    return (np.flatnonzero(reduced.flags == FLAGS.index("dropped")) + 1).tolist()


@pytest.mark.parametrize(
    "use",
    [
        open_project,
        lambda folder: open_project(folder / "sferic.toml"),
        init_project,
        lambda folder: write_results(Project(folder), Workflow.of(Project(folder))),
    ],
    ids=["folder", "file", "init", "run"],
)
def test_an_old_project_keeps_its_readings_dropped_when_earlier_rows_go(folder, use):
    memo = {}
    assert dropped_rows(Workflow.of(Project(folder), memo=memo).reduced()) == [48]
    use(folder)
    assert "dropped = [48] # the truck" in (folder / "sferic.toml").read_text()
    delete_row(folder / "ground.csv", 5)
    delete_row(folder / "base.csv", 5)
    work = Workflow.of(Project(folder), memo=memo)
    assert dropped_rows(work.reduced()) == [47]
    assert work.reduced().observed.columns["station"][46] == "M048"
    assert dropped_rows(work.screened_base()) == [19]
    assert not work.reduced().warnings


def test_a_dropped_reading_that_is_gone_is_named_and_drops_no_other(folder):
    project = open_project(folder)[0]
    assert project.undo() is None
    delete_row(folder / "ground.csv", 48)
    work = Workflow.of(project)
    assert dropped_rows(work.reduced()) == []
    assert "no match in the file for 1 dropped reading (no. 48, value" in work.grid().warnings[-1]
    numbers, records = work.dropped().toggled({3}).stored()
    assert (numbers, records[1]) == ((3, 48), work.survey.dropped_content[0])


def test_a_survey_that_cannot_be_read_is_left_as_it_was(folder):
    (folder / "ground.csv").unlink()
    assert surveys(open_project(folder)[0])["ground"].dropped_readings() == ((48,), ())


def readings(values, times):
    places = np.zeros(len(values))
    return Readings(places, places, np.array(values, float), np.array(times, float))


def test_what_counts_as_the_same_reading():
    stored = find_dropped(readings([1, 2, 9, 4], [0, 1, 2, 3]), [3]).stored()
    assert stored == ((3,), ("3; 1970-01-01T00:00:02.000; 9; 0.00 0.00",))
    shifted = readings([2, 9, 4], [1, 2, 3])
    assert find_dropped(replace(shifted, x=shifted.x + 5), *stored).numbers == {2}  # another CRS
    assert find_dropped(replace(shifted, values=shifted.values + 5), *stored).numbers == {2}  # another column
    assert find_dropped(readings([9, 9, 9], [0, 1, 3]), *stored).numbers == set()  # the same value at other times
    assert find_dropped(readings([9, 9], [2, 2]), *stored).numbers == {2}  # one of two twins
    assert find_dropped(shifted, [1], stored[1]).numbers == {1}  # its number was taken out
    assert "no. 7" in find_dropped(shifted, [7]).notes()[0]
    untimed = find_dropped(readings([1, 9], [np.nan] * 2), [2]).stored()
    assert find_dropped(readings([9], [np.nan]), *untimed).numbers == {1}


def test_a_mistyped_record_is_refused():
    with pytest.raises(SfericError, match="number; time; value; place"):
        Survey(path="a.csv", dropped_content=("48",))
