"""The surveys of the terminal benchmark, with something in every view that they can fill.

Each step is skipped if its result is there, so a folder that is kept is prepared only once.
"""

import numpy as np

from mtcore.formats.magnetic.writer import write_columns
from mtcore.formats.phoenix.tsn import encode_records
from mtcore.project.file import FILE_NAME, Project
from mtcore.synthetic import fields, line_survey, magnetic
from mtcore.synthetic.phoenix_station import PhoenixStation
from mtcore.utc import format_time, parse_time
from mtcore.workflows.demo import make_demo
from mtcore.workflows.inversion.forward import write_starting_model
from mtcore.workflows.magnetics import Workflow, surveys
from mtcore.workflows.stations.review import mark_again
from tests.benchmarks.measure import SFERIC, measure

START = parse_time("2024-05-01")
_ACROSS, _DOWN, _APART = 25, 20, 0.005  # stations, and degrees between them
_RATE, _SECONDS = 15, 600
_COARSE_3D = ("--cell", "1200", "--max-iterations", "1", "--set", "per_decade=1", "--impedance", "off-diagonal")


def _counts(station, earth, rng, samples, rate):
    """White fields over that earth, with a twentieth of noise."""
    source = fields.random_spectra(rng, 2, samples, rate, 0) / 100
    series = np.fft.irfft(fields.field_spectra(earth, source, fields.frequencies_of(samples, rate)), samples)
    noise = 0.05 * series.std(axis=1, keepdims=True) * rng.normal(size=series.shape)
    return station.counts(series + noise, rate)


def _write_large(folder):
    station, rng, seconds = PhoenixStation("BIG", 9001, -7.1, 107.7, 1500), np.random.default_rng(0), 28_000
    station.write_table(folder, START, START + seconds)
    station.write_calibrations(folder, START)
    earth = fields.layered_earth([100], tipper=(0.2, 0.1))
    # A few stretches in turn: what the samples are does not change what they cost to read and to draw.
    stretches = [_counts(station, earth, rng, 200 * 2400, 2400) for _ in range(7)]
    with (folder / "BIG.TS3").open("wb") as file:
        for count, second in enumerate(range(0, seconds, 200)):
            file.write(encode_records(stretches[count % 7], START + second, 2400, station.serial))


def _write_lines(folder):
    """A magnetic survey with tie lines and a base. Gives its table."""
    readings = line_survey.line_survey(level=2)
    texts = [format_time(time) for time in readings.time]
    longitude, latitude = magnetic.lonlat(readings.x, readings.y)
    place = {"line": readings.columns["line"], "time": texts, "longitude": longitude, "latitude": latitude}
    write_columns(folder / "lines.csv", place | {"field_nt": magnetic.INTENSITY + readings.values})
    times = np.arange(readings.time.min() - 60, readings.time.max() + 60, 30).round()
    base = magnetic.INTENSITY + np.sin(times / 900)
    write_columns(folder / "base.csv", {"time": [format_time(time) for time in times], "field_nt": base})
    return {"path": "lines.csv", "base": ["base.csv"], "filters": [{"step": "rtp"}]}


def _write_many(folder):
    """An area over a conductor whose depth changes. Its middle row is a line."""
    rng, tables = np.random.default_rng(0), {}
    for number in range(_ACROSS * _DOWN):
        name, start = f"M{number:03}", START + number // 10 * 86400 + number % 10 * 30
        row, column = divmod(number, _ACROSS)
        station = PhoenixStation(name, 9001, -7.1 + row * _APART, 107.7 + column * _APART, 1500)
        cover = 300 + 30 * np.hypot(row - _DOWN / 2, column - _ACROSS / 2)
        earth = fields.layered_earth([100, 3, 100], [cover, 600], tipper=(0.2, 0.1))
        counts = _counts(station, earth, rng, _RATE * _SECONDS, _RATE)
        station.write_series(folder / name, counts, _RATE, np.array([start]))
        tables[name] = {"path": f"{name}/{station.write_table(folder / name, start, start + _SECONDS).name}"}
    station.write_calibrations(folder / "cal", START)
    middle = list(tables)[_DOWN // 2 * _ACROSS :][:_ACROSS]
    others = {
        ("magnetics", "surveys", "lines"): _write_lines(folder),
        ("profile", "lines", "middle"): {"stations": middle, "strike": 0.0},
        ("conductor", "runs"): ["3d"],
    }
    Project.new(folder, {("stations",): tables} | others).save()


def _make(folder, result, *command):
    """Run a command on the project, unless its result is there."""
    if not (folder / result).exists():
        measure([*SFERIC, command[0], folder, *command[1:]])


def _fill_by_hand(folder):
    """What a user would add in the app: a forward model, a station for tomorrow, a prism and a polygon."""
    project = Project(folder)
    if (model := folder / "model.toml").exists():
        return
    (name,) = surveys(project)
    profile = Workflow.of(project, name).profile()
    middle, size = len(profile.distance) // 2, round(float(profile.distance[-1]) / 10)
    place = {"x": float(profile.x[middle]), "y": float(profile.y[middle])}
    prism = place | {"top": size, "bottom": 3 * size, "width": size, "length": size}
    polygon = {"distance": [4 * size, 6 * size, 5 * size], "elevation": [-size, -size, -3 * size]}
    bodies = {("magnetics", "surveys", name, "prisms"): [prism], ("magnetics", "surveys", name, "polygons"): [polygon]}
    project.edit(bodies | {("inversion", "forward"): model.name}, "the models")
    mark_again(project, project.names[1:3])
    write_starting_model(project, model)


def _invert_twice(folder, line=""):
    runs = {"both": {"max_iterations": 2}, "tm": {"max_iterations": 1, "mode": "tm"}}
    Project(folder).edit({("inversion", "runs", name): run | {"line": line} for name, run in runs.items()}, "two runs")
    for name in runs:
        _make(folder, f"results/invert2d/{name}/summary.json", "invert2d", "--run", name)


def demo(folder):
    """Its stations lie on a line, so it has no 3D model."""
    make_demo(folder)
    _make(folder, "edi/REM.edi", "process")
    _make(folder, "results/static-shift", "static-shift")
    _invert_twice(folder)
    _fill_by_hand(folder)


def large(folder):
    """One station of 1 GB."""
    if not (folder / FILE_NAME).exists():
        _write_large(folder)
    _make(folder, FILE_NAME, "init")
    _make(folder, "edi/BIG.edi", "process")


def many(folder):
    """500 processed stations, which fill every view."""
    if not (folder / FILE_NAME).exists():
        _write_many(folder)
    _make(folder, f"edi/M{_ACROSS * _DOWN - 1:03}.edi", "process")
    _invert_twice(folder, "middle")
    _make(folder, "results/invert3d/3d/summary.json", "invert3d", *_COARSE_3D)
    _fill_by_hand(folder)
