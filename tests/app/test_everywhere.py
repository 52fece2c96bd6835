import pytest

from mtcore.project.file import Project
from tests.driver import running
from tests.small_surveys import imported
from tui.app.reference import key_reference, keys_markdown
from tui.widgets.look import Look


@pytest.fixture
def folder(tmp_path):
    return imported(tmp_path)


def test_the_reference_holds_every_action():
    page = keys_markdown()
    assert all(text in page for groups in key_reference().values() for group in groups for _, text in group.keys)
    assert "| `u` | Undo |" in page


def test_the_palette_runs_an_action_of_another_screen_and_it_can_be_undone(folder):
    with running(folder) as user:
        user.press(":"), user.type("mask curves"), user.press("enter")
        assert user.status == "1 s  masked"
        assert "Undone: mask 1 s of E1" in user.press("u")
        assert Project(folder).station("E1").masks == ()
        assert "nothing to undo" in user.press("u")
        assert "Redone" in user.press("U")
    assert len(Project(folder).station("E1").masks) == 1


def test_help_is_for_the_current_view(folder):
    with running(folder, (120, 60)) as user:
        assert "Sort by a column" in user.press("?")
        assert "Mask the period" in user.press("5", "?")
        assert "Sort by a column" not in user.screen


def test_late_repeats_of_a_held_editing_key_are_dropped_but_no_moves_or_undos(folder, monkeypatch):
    monkeypatch.setattr("tui.app.main._LATE", -1)
    with running(folder) as user:
        user.press("5", "home")
        user.type("l" * 16 + " " * 41)
        assert user.status.startswith("100 s  xy")
        user.type("h l " + "u" * 11)
        assert "Undone" in user.press("u")
        assert "nothing to undo" in user.press("u")


def test_hjkl_are_the_arrows(folder):
    with running(folder) as user:
        assert ">E2" in user.press("j")
        assert user.press("5", "l", "l", "h") == user.press("left", "right")


@pytest.mark.long
def test_a_plot_is_exported_in_every_kind_and_never_over_other_files(folder):
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml", "csv": b"panel,series,x,y,low,high"}
    with running(folder) as user:
        user.press("5")
        for suffix, start in starts.items():
            user.press("x"), user.type(f"a.{suffix}"), user.press("enter")
            assert (folder / f"a.{suffix}").read_bytes().startswith(start)
        user.press("x"), user.type("a.bmp")
        assert "a plot is written as .png" in user.press("enter")
        user.press("x"), user.type("sferic.toml")
        assert "exists" in user.press("enter")


@pytest.mark.parametrize(
    ("environment", "look"),
    [
        ({"TERM": "xterm-256color", "LANG": "id_ID.UTF-8"}, Look(False, 256)),
        ({"TERM": "xterm", "LANG": "en_US.UTF-8"}, Look(False, 16)),
        ({"TERM": "linux", "LANG": "en_US.UTF-8"}, Look(True, 16)),
        ({"TERM": "vt100"}, Look(True, 0)),
        ({"TERM": "screen-256color", "LC_ALL": "C", "LANG": "en_US.UTF-8"}, Look(True, 256)),
        ({"TERM": "xterm-256color", "LANG": "en_US.ISO-8859-1", "NO_COLOR": "1"}, Look(True, 0)),
    ],
)
def test_the_look_is_guessed(monkeypatch, environment, look):
    monkeypatch.setattr("os.environ", environment)
    assert Look.detect() == look


def test_an_empty_project_and_a_tiny_terminal_say_what_to_do(tmp_path):
    with running(Project.new(tmp_path)) as user:
        assert all(
            "there are no stations" in " ".join(user.press(key).split())
            for key in ("1", "tab", "tab", "p", "]", "e", "5")
        )
    with running(Project.new(tmp_path), (30, 8)) as user:
        assert "too small" in user.screen
