"""The command itself, in a pseudo-terminal."""

import json
import re
import sys

import pytest

from mtcore.project.file import Project
from tests.benchmarks.measure import SFERIC
from tests.small_surveys import imported, recorded

if sys.platform == "win32":
    pytest.skip("Windows has no pseudo-terminals of this kind", allow_module_level=True)

from tests.benchmarks.pseudo_terminal import Terminal


@pytest.mark.long
def test_a_dropped_connection_and_then_a_kill_lose_nothing(tmp_path):
    folder, place = imported(tmp_path), tmp_path / ".sferic" / "place.json"
    with Terminal([*SFERIC, folder]) as terminal:
        terminal.until("2 imported")
        terminal.send("]", "5")
        terminal.until("1 s  xy 200")
        terminal.send("right", "space")
        terminal.until("1.78 s  masked")
        assert terminal.hang_up() == 0
    with Terminal([*SFERIC, folder / "in" / "2.edi"]) as terminal:
        terminal.until("1.78 s  masked")
        terminal.send("right", "space")
        terminal.until("3.16 s  masked")
        terminal.until(lambda _: json.loads(place.read_text())["views"]["Curves/Curves"]["focus.period"] > 3)
        terminal.process.kill()
    assert [mask.shortest for mask in Project(folder).station("E2").masks] == [1.778, 3.162]


@pytest.mark.long
def test_a_poor_terminal_gets_ascii_without_colour_and_processes_side_by_side(tmp_path):
    with Terminal([*SFERIC, recorded(tmp_path, ["A2", "FAR"])], (80, 24), LANG="C", NO_COLOR="1") as terminal:
        terminal.until("2 new")
        terminal.send("P")
        terminal.until("2 stations done")
        terminal.send("?", "escape", "5")  # a slow link brings them together
        terminal.until("phase (deg)")
        terminal.send("enter")
        terminal.until("scope this period")
        assert terminal.output.isascii()
        codes = {code for found in re.findall(rb"\x1b\[([0-9;]*)m", terminal.output) for code in found.split(b";")}
        assert codes <= {b"", b"0", b"1", b"4", b"7", b"39", b"49"}
        terminal.send("q")
        assert terminal.process.wait(60) == 0
