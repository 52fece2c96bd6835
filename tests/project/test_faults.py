"""A whole project on a bad day: kills, a full disk, read-only data, damaged caches, odd names and other systems."""

import ast
import json
import os
import shutil
import signal
import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pytest

from mtcore.formats.magnetic import write_grid
from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.grid import Grid
from mtcore.project.file import Project
from mtcore.workflows.discover import open_project, station_of
from mtcore.workflows.stations.results import transfer_function
from tests.corruption import corruptions
from tests.driver import running
from tests.logger_files import assert_half_space, half_space, mfs06, write_ats, write_coil
from tests.small_surveys import curves

resource = pytest.importorskip("resource", reason="the faults are made with POSIX limits")
ROOT = Path(__file__).resolve().parents[2]
FOLDER, SITE = "survei panas bumi é 地熱", "Süd 1"
CODES = "$^$[bold]\x1b]0;x\x07\x9b2J[/]"
SHOWN = r"$^$[bold]\x1b]0;x\x07\x9b2J[/]"


def write_site(folder, seed=0):
    for name, values in half_space(4096, 4, seed, mfs06).items():
        write_ats(folder, name, values, 4)
    for serial in (101, 102, 103):
        write_coil(folder / f"MFS06e{serial}.TXT", serial)


def on_the_line(name, number):
    periods = 10.0 ** np.arange(-1, 1.1, 0.5)
    return curves(name, 100.0 + number, periods=periods, info=name, latitude=-7.1, longitude=107.7 + number / 100)


def contents(folder, hidden=False):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {p: p.read_bytes() for p in files if hidden or "/." not in f"/{p.relative_to(folder).as_posix()}"}


def in_child(commands, folder, before="", prefix=(), **environment):
    """Runs `sferic` commands in one new process, until one fails."""
    script = f"""
import json, sys
from tui.cli import main
{before}
for words in json.loads(sys.argv[1]):
    try:
        main(words)
    except SystemExit as stop:
        if stop.code:
            raise
"""
    command = [*prefix, sys.executable, "-B", "-c", script, json.dumps(commands, default=str)]
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, errors="replace")


@pytest.fixture(scope="module")
def processed(tmp_path_factory):
    """One processed recording, and a line of four imported stations."""
    from tui.cli import main

    folder = tmp_path_factory.mktemp("faults") / FOLDER
    write_site(folder / SITE)
    for number in range(1, 5):
        write_edi(on_the_line(f"E{number}", number), folder / f"dari kantor/{number}.edi")
    for words in (["init"], ["process", "--jobs", "1"]):
        with pytest.raises(SystemExit, match="0"):
            main([*words, str(folder)])
    assert_half_space(read_transfer_function(folder / f"edi/{SITE}.edi"), 1.5, 10)
    return folder


@pytest.fixture
def folder(processed, tmp_path):
    return Path(shutil.copytree(processed, tmp_path / "far/down" / FOLDER))


@pytest.mark.parametrize("words", [["process", ".", "--force"], ["station", ".", "E1", "--note", "dry"]])
def test_a_kill_in_the_middle_of_a_write(folder, sferic, words):
    """The kernel ends the process at the hundredth byte of a file."""
    before = contents(folder)
    limit = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_DFL)\n"
    limit += "resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert in_child([words], folder, limit).returncode == -signal.SIGXFSZ
    assert [path.stat().st_size for path in folder.glob("**/.*.tmp*")] == [100] and contents(folder) == before
    assert "0 added" in sferic("init", folder).out and "1 unchanged" in sferic("process", folder).out


@pytest.mark.parametrize(
    "words",
    [
        ["process", ".", "--force"],
        ["process", SITE, "-o", "out.edi"],
        ["station", ".", "E1", "--note", "dry"],
        ["convert", SITE, "-o", "out.npy"],
        ["convert", SITE, "-o", "out.csv"],
        ["stations", "-o", "out.xlsx"],
        ["stations", "--map", "out.pdf"],
        ["export", ".", "-o", "out"],
        ["static-shift", ".", "--method", "manual", "--shift", "E1=0.1,0.1"],
        ["invert1d", ".", "--station", "E1"],
        ["report", "--set", "chapters=magnetics"],
    ],
    ids=" ".join,
)
def test_a_full_disk_keeps_the_earlier_results(folder, sferic, monkeypatch, words):
    monkeypatch.chdir(folder)
    assert sferic(*words).code == 0
    before, limits = contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, limits[1]))
    try:
        done = sferic(*(word.replace("dry", "wet") for word in words))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert done.code == 1 and done.err.count("error: ") == 1 and "free some space" in done.err
    assert contents(folder) == before and not list(folder.glob("**/.*.tmp*"))


def test_a_read_only_data_folder(tmp_path):
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if unprivileged and not shutil.which("setpriv"):
        pytest.skip("root can write anywhere, and setpriv is absent")
    card, work = tmp_path / "card", tmp_path / "work"
    write_site(card / SITE), work.mkdir()
    before = contents(card, hidden=True)
    for path in (card, *card.rglob("*")):
        path.chmod(0o555)
    commands = [["init", card], ["process", "card-sferic"], ["init", card], ["process", card / SITE]]
    done = in_child([*commands, ["convert", card / SITE, "-o", card / "a.npy"]], work, prefix=unprivileged)
    for path in (card, card / SITE):
        path.chmod(0o755)
    assert done.returncode == 1 and "Permission denied" in done.stderr.splitlines()[-1], done.stderr
    assert "card-sferic/sferic.toml: 0 added; 1 station" in done.stdout and contents(card, hidden=True) == before
    for path in (f"card-sferic/edi/{SITE}.edi", f"{SITE}.edi"):
        assert_half_space(read_transfer_function(work / path), 1.5, 10)


def test_a_damaged_cache_changes_no_number(folder, sferic):
    listed, edi = sferic("stations", folder, "--csv").out, folder / f"edi/{SITE}.edi"
    whole, z = contents(folder / ".sferic", hidden=True), read_transfer_function(edi).z
    whole = {path: data for path, data in whole.items() if path.suffix != ".lock"}
    assert len(whole) >= 2

    def check():
        assert sferic("process", folder, "--force").code == 0
        np.testing.assert_array_equal(read_transfer_function(edi).z, z)
        assert sferic("stations", folder, "--csv").out == listed

    for damaged in zip(*(corruptions(data, 3) for data in whole.values()), strict=True):
        for path, (_, data) in zip(whole, damaged, strict=True):
            path.write_bytes(data)
        check()
    shutil.rmtree(folder / ".sferic")
    (folder / ".sferic").write_text("not a folder")
    check()


def renamed(folder, names):
    """The recording is the last."""
    old = Project(folder)
    paths = sorted((old.station(name).path for name in old.names), key=lambda path: SITE in path)
    old.path.unlink()
    tables = {name: {"path": path, "note": name} for name, path in zip(names, paths, strict=True)}
    runs = {names[-1]: {"max_iterations": 1, "mode": "tm"}}
    write_grid(Grid(np.add.outer(np.arange(9.0), np.arange(9.0) ** 2), 0, 0, 50, 50), folder / "a.grd")
    maps = {("magnetics", "surveys", names[0]): {"path": "a.grd"}}
    Project.new(folder, {("stations",): tables, ("inversion", "runs"): runs, **maps}).save()
    write_edi(on_the_line(names[0], 1), folder / paths[0])
    return folder / paths[0]


def every_command(names, edi):
    first, last = names[0], names[-1]
    yield from (["process", "."], ["init"], ["stations"], ["stations", "--csv"], ["station", ".", last])
    yield from (["mask", ".", last, "--periods", "2"], ["series", ".", "--station", last])
    yield from (["spectra", ".", "--station", last], ["profile", "."], ["profile", ".", "--csv"])
    yield from (["info", edi], ["info", edi, "--json"], ["curves", edi], ["compare", edi, edi], ["strike", "."])
    yield from (["export", ".", "-o", "results/all"], ["export", edi, "-o", "results/one"])
    yield ["static-shift", ".", "--method", "average"]
    yield from (["invert1d", ".", "--station", first], ["invert1d", "."], ["invert2d", "."])
    yield from (["mag", "run", "."], ["report", "--set", "chapters=magnetics"])


@pytest.mark.long
def test_names_and_notes_show_as_text_and_steer_no_file(folder, tmp_path, sferic, monkeypatch):
    names = [f"../../{CODES}", "..", "..\\..\\nul", "C:con", f"{tmp_path}/{CODES}"]
    edi = renamed(folder, names)
    before, shown = contents(tmp_path), 0
    monkeypatch.chdir(folder)
    for words in every_command(names, edi):
        done = sferic(*words)
        assert done.code == 0, (words, done.err)
        assert (done.out + done.err).replace("\n", "").isprintable(), words
        shown += SHOWN in done.out
    assert shown >= 10
    done = sferic("station", ".", CODES)
    assert done.code == 1 and done.err.rstrip().isprintable()
    with running(folder) as user:
        for keys in (["1", "end"], ["enter"], ["escape", "5"], ["o"], ["escape", "x", "enter"]):
            assert user.press(*keys).replace("\n", "").isprintable()
        assert "Wrote results/" in user.screen
    after = contents(tmp_path)
    changed = {path for path in after if after[path] != before.get(path)} - {folder / "sferic.toml"}
    assert all(path.is_relative_to(folder / "results") or path.parent == folder / "edi" for path in changed)
    for part in {part for path in changed for part in path.relative_to(folder).parts}:
        assert part.isprintable() and not set(part) & set('<>:"\\|?*') and not part.endswith((".", " "))


def test_names_that_differ_in_letter_case_keep_their_own_results(folder, sferic):
    """Windows and macOS take `a.edi` and `A.edi` for one file."""
    write_site(folder / "other", seed=1)
    Project(folder).edit({("stations", SITE.upper()): {"path": "other"}})
    assert "1 processed, 1 unchanged" in sferic("process", folder).out
    assert len({path.name.lower() for path in folder.glob("edi/*")}) == 2


def test_another_program_s_edi_is_never_written_over(folder, sferic):
    theirs = folder / f"edi/{SITE}.edi"
    write_edi(curves("theirs", 7.0), theirs)
    theirs.write_text(text := theirs.read_text().replace("SFERIC", "MT-Editor"))
    done = sferic("process", folder)
    assert done.code == 1 and "another program" in done.err and theirs.read_text() == text
    assert "theirs: EDI" in sferic("init", folder).out
    assert "1 processed" in sferic("process", folder).out and theirs.read_text() == text
    assert_half_space(transfer_function(Project(folder), SITE), 1.5, 10)
    assert "0 added" in sferic("init", folder).out and "1 unchanged" in sferic("process", folder).out


def test_opening_a_result_adds_no_station(folder):
    project, found, file = open_project(folder / f"edi/{SITE}.edi")
    assert not found.changes and station_of(project, file) == [SITE]
    shutil.rmtree(folder / SITE)  # as in the office, which gets no recordings
    assert open_project(file)[1].added == [f"{SITE}_2: EDI, edi/{SITE}.edi"]


def test_a_project_from_windows_or_macos(folder, sferic):
    """Backslashes, another letter case, CR LF and a byte-order mark; and accents stored apart from their letters."""
    path = folder / "sferic.toml"
    text = path.read_text("utf-8").replace(f"{SITE}/", f"{SITE.upper()}\\\\").replace("kantor/", "Kantor\\\\")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert "1 processed, 4 imported" in sferic("process", folder).out and "0 added" in sferic("init", folder).out
    edi = folder / f"edi/{SITE}.edi"
    edi.write_bytes(edi.read_bytes().replace(b"\n", b"\r\n"))
    (folder / SITE).rename(folder / unicodedata.normalize("NFD", SITE))
    assert "1 unchanged, 4 imported" in sferic("process", folder).out and "0 added" in sferic("init", folder).out
    Project(folder).edit({("stations", "E1", "path"): "D:\\survei\\1.edi"})
    done = sferic("process", folder)
    assert done.code == 1 and done.err.count("\n") == 1 and "1.edi: cannot be read" in done.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_file_name_that_is_not_unicode_is_named_and_left_out(folder, sferic):
    write_site(folder / os.fsdecode(b"Nord\xe9"), seed=1)
    done = sferic("init", folder)
    assert "0 added" in done.out and "rename it" in done.err and sferic("process", folder).code == 0


def test_a_terminal_and_files_in_another_code_page(folder):
    """Windows reads and prints in its code page unless it is told otherwise."""
    strict = "import warnings; warnings.filterwarnings('error', category=EncodingWarning, module='mtcore|tui')"
    commands = [["init"], ["process", ".", "--force"], ["stations"], ["curves", f"edi/{SITE}.edi"], ["profile", "."]]
    done = in_child(commands, folder, strict, PYTHONIOENCODING="ascii", PYTHONWARNDEFAULTENCODING="1")
    assert done.returncode == 0 and "S?d 1" in done.stdout, done.stderr


def test_nothing_needs_posix():
    """Such a name may stand only in a block that lets it be absent."""
    modules = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
    names = {f"os.{name}" for name in ("fork", "getuid", "geteuid", "killpg", "setsid", "sched_getaffinity", "pread")}
    names |= {"signal.SIGKILL", "signal.SIGHUP", "signal.SIGWINCH", "signal.SIGPIPE", "signal.alarm", "mmap.PROT_READ"}

    def needed(node):
        if isinstance(node, ast.With) and "ImportError" in ast.unparse(node.items[0]):
            return
        if isinstance(node, ast.Import):
            yield from modules & {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            yield from modules & {node.module} | names & {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield from names & {f"{node.value.id}.{node.attr}"}
        for child in ast.iter_child_nodes(node):
            yield from needed(child)

    assert list(needed(ast.parse("import os, fcntl\nos.fork()"))) == ["fcntl", "os.fork"]
    files = [path for package in ("mtcore", "tui") for path in (ROOT / package).rglob("*.py")]
    assert len(files) > 100
    assert [(path, name) for path in files for name in needed(ast.parse(path.read_bytes()))] == []
