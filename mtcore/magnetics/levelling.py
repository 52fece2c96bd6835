"""The corrections of a survey in lines, in order: lag, heading, tie-line levelling, and one height."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.findings import Code, Finding
from mtcore.grid import Readings
from mtcore.magnetics.checks import warning
from mtcore.magnetics.line_errors import Lines
from mtcore.magnetics.tracks import Track, find_tracks, main_bearing, owners
from mtcore.settings import Settings, setting
from mtcore.threads import one_blas_thread
from mtcore.words import plural

_FEWEST_LINES = 3
_WALKED = 30  # readings on the usual line; with fewer, the survey is of stations and is not checked
_LIKELY, _CLEAR, _SURE = 2.0, 3.0, 8.0  # standard errors: to remove a heading error, to remove a lag, to warn unasked
_LEAST_HEADING_NT, _LEAST_LAG_READINGS = 0.5, 0.5  # smaller errors get no warning
_LAG_ROUNDS, _SETTLED = 8, 0.05  # the second is in standard errors
_PLACE_COLUMNS = "longitude", "latitude", "height"


@dataclass(frozen=True, kw_only=True)
class Levelling(Settings):
    """The corrections of walked and flown lines."""

    lag: float | None = setting(
        None, unit="s", low=-600, high=600, help="How long after its position a value is logged; readings if untimed"
    )
    find_lag: bool = setting(False, help="Find the lag from the lines, unless it is given")
    heading: bool = setting(False, help="Find and remove the error of each direction of travel")
    heading_errors: tuple[float, ...] = setting(
        (), unit="nT", help="Measured errors to remove, at even steps clockwise from north: N, E, S, W if four"
    )
    ties: bool = setting(False, help="Level the lines so that they agree with the tie lines")
    drift: bool = setting(False, help="With ties: also give a slope to each line that has three crossovers")
    decorrugate: bool = setting(False, help="Take the stripes that are left out of the grid")
    to_height: float | None = setting(
        None, unit="m", low=-12000, high=1e6, help="Bring the readings to this height by equivalent sources"
    )

    def validate(self) -> None:
        if len(self.heading_errors) == 1:
            raise SfericError("heading_errors needs two numbers or more, such as those for north, east, south and west")

    @property
    def needs_tracks(self) -> bool:
        return bool(self.lag or self.find_lag or self.heading or self.heading_errors or self.ties)


@dataclass(frozen=True, eq=False)
class Crossovers:
    """A row for each crossing of a line and a tie. `before` and `after` the corrections are line − tie."""

    line: list[str]
    tie: list[str]
    x: np.ndarray
    y: np.ndarray
    before: np.ndarray
    after: np.ndarray
    height: np.ndarray
    """Of the line above the tie."""


@dataclass(frozen=True, eq=False)
class Levelled:
    """`readings` have every correction. `errors` holds what was taken from each: its heading, level and height.

    `done` has a sentence for each step that was asked for.
    """

    readings: Readings
    tracks: Sequence[Track] = ()
    lag: float = 0.0
    errors: dict[str, np.ndarray] = field(default_factory=dict)
    done: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    def less(self, name: str, errors: np.ndarray, text: str) -> "Levelled":
        readings = replace(self.readings, values=self.readings.values - errors)
        total = {name: self.errors.get(name, 0) + errors}
        return replace(self, readings=readings, errors=self.errors | total, done=(*self.done, text))

    def warned(self, text: str, key: str) -> "Levelled":
        return replace(self, findings=(*self.findings, warning(Code.LINES, text, f"levelling.{key}")))

    @property
    def lines(self) -> Lines:
        return Lines(self.readings, self.tracks)


def correct_lag(lines: Lines, lag: float) -> Readings:
    """Each reading at the place where the sensor was `lag` earlier. Past a track's end, its mean speed holds."""
    readings, times = lines.readings, lines.clock[0]

    def earlier(values: np.ndarray) -> np.ndarray:
        moved = values.astype(float)
        for track in lines.tracks:
            own, when = values[track.rows], times[track.rows]
            beyond = when - lag - np.clip(when - lag, when[0], when[-1])
            speed = np.nan_to_num((own[-1] - own[0]) / when[-1])
            moved[track.rows] = np.interp(when - lag, when, own) + beyond * speed
        return moved

    columns = {name: earlier(readings.columns[name]) for name in _PLACE_COLUMNS if name in readings.columns}
    return replace(readings, x=earlier(readings.x), y=earlier(readings.y), columns=readings.columns | columns)


def found_lag(lines: Lines) -> tuple[float, float]:
    """The lag that leaves none once the readings are moved by it, and its standard error. See `Lines.lag`."""
    lag, error = lines.lag()
    for _ in range(_LAG_ROUNDS if np.isfinite(lag) else 0):
        rest = np.nan_to_num(Lines(correct_lag(lines, lag), lines.tracks).lag(search=False)[0])
        lag += float(rest)
        if abs(rest) < _SETTLED * error:
            break
    return lag, error


def _less_lag(state: Levelled, given: float | None) -> Levelled:
    lines = state.lines
    times, unit = lines.clock
    lag, error = found_lag(lines) if given is None else (given, 0.0)
    if np.isnan(lag):
        return state.warned("the lag is not removed: no lines run in opposite directions or cross; give it", "lag")
    speed = np.median([track.length / times[track.rows[-1]] for track in state.tracks])
    size = f"{lag:.3g} {unit}" if given is not None else f"{lag:.3g} ± {error:.1g} {unit}"
    if abs(lag) < _CLEAR * error:
        return replace(state, done=(*state.done, f"Lag: not removed; the lines show none ({size})."))
    text = f"Lag: {size}, or {lag * speed:.3g} m along the lines."
    return replace(state, readings=correct_lag(lines, lag), lag=lag, done=(*state.done, text))


def _less_heading(state: Levelled) -> Levelled:
    lines, unit = state.lines, state.readings.unit
    errors, doubt = lines.heading()
    if np.isinf(doubt) and not len(lines.crossed):
        text = "the heading error is not removed: no lines run in opposite directions or cross; give the measured ones"
        return state.warned(text, "heading_errors")
    if abs(errors[0] - errors[2]) < _LIKELY * doubt and doubt > _LEAST_HEADING_NT and not len(lines.crossed):
        text = (
            f"the heading error is not removed: the lines are too unlike to show one under {_LIKELY * doubt:.2g} {unit}"
        )
        return state.warned(f"{text}; give the measured ones", "heading_errors")
    axis = main_bearing(state.tracks)
    parts = [f"{errors[each]:+.2f} towards {round(axis + 90 * each) % 360}°" for each in np.unique(lines.courses)]
    by_row = errors[lines.courses[owners(state.tracks, len(state.readings))]]
    return state.less("heading", by_row, f"Heading: removed {', '.join(parts)} ({unit}).")


def _less_measured(state: Levelled, measured: Sequence[float]) -> Levelled:
    bearings = np.array([track.bearing for track in state.tracks])[owners(state.tracks, len(state.readings))]
    errors = np.interp(bearings, np.arange(len(measured)) * 360 / len(measured), measured, period=360)
    return state.less("heading", errors, f"Heading: removed the measured {errors.min():.2f} to {errors.max():.2f}.")


def _less_levels(state: Levelled, drift: bool) -> Levelled:
    lines = state.lines
    if not len(crossed := lines.crossed):
        return state.warned("the lines are not levelled, since no tie line crosses them; decorrugate", "decorrugate")
    errors = lines.levels(drift)
    tracked = np.concatenate([track.rows for track in state.tracks])
    turning = np.setdiff1d(np.arange(len(errors)), tracked)
    errors[turning] = np.interp(turning, np.sort(tracked), errors[np.sort(tracked)])
    values = state.readings.values
    before, after = (np.median(np.abs(crossed.sums(state.tracks, each))) for each in (values, values - errors))
    text = (
        f"Levelling: {errors.min():+.1f} to {errors.max():+.1f} {state.readings.unit}, from "
        f"{plural(len(crossed), 'crossover')}; their median misfit goes from {before:.2f} to {after:.2f}."
    )
    levelled = state.less("level", errors, text)
    if alone := [track.name for index, track in enumerate(state.tracks) if index not in crossed.track]:
        names = ", ".join(alone[:5]) + (", …" if len(alone) > 5 else "")
        text = f"no crossover levels {plural(len(alone), 'line')} ({names}); decorrugate if stripes are left"
        levelled = levelled.warned(text, "decorrugate")
    if len(beside := lines.beside):
        rough, now = (np.median(np.abs(beside.sums(state.tracks, each))) for each in (values, values - errors))
        if now > 1.1 * rough:
            text = (
                f"levelling makes neighbouring lines less alike ({rough:.2g} to {now:.2g} {state.readings.unit}): the "
                "lines may be level already, or the ties at another height; leave it off"
            )
            levelled = levelled.warned(text, "ties")
    return levelled


def _at_height(state: Levelled, height: float) -> Levelled:
    from mtcore.magnetics.one_height import height_effect

    effect = height_effect(state.readings, height)
    low, high = np.nanpercentile(state.readings.column("height")[state.readings.usable], [0, 100])
    text = f"Height: from {low:.0f} to {high:.0f} m, brought to {height:g} m by equivalent sources."
    state = state.less("height", effect, text)
    if lacking := int((state.readings.usable != np.isfinite(state.readings.values + effect)).sum()):
        state = state.warned(f"{plural(lacking, 'reading')} with no height are left blank; fill it in", "to_height")
    if height < (low + high) / 2:
        text = f"{height:g} m is below much of the survey, which magnifies noise; a height near {high:.0f} m is safe"
        state = state.warned(text, "to_height")
    return state


def line_error_findings(readings: Readings) -> tuple[Finding, ...]:
    """Warnings of a lag or a heading error that walked or flown lines clearly show."""
    tracks = find_tracks(readings)
    if len(tracks) <= _FEWEST_LINES or np.median([len(track.rows) for track in tracks]) < _WALKED:
        return ()
    state = Levelled(readings, tracks)
    lines = state.lines
    (lag, error), (times, unit) = lines.lag(), lines.clock
    if abs(lag) > max(_SURE * error, _LEAST_LAG_READINGS * np.median(np.diff(times[tracks[0].rows]))):
        state = state.warned(f"the values lag their positions by {lag:.2g} {unit}; remove the lag", "find_lag")
        lines = Lines(correct_lag(lines, lag), tracks)
    errors, doubt = lines.heading()
    if (step := abs(errors[0] - errors[2])) > max(_SURE * doubt, _LEAST_HEADING_NT):
        text = f"lines in opposite directions differ by {step:.2g} {readings.unit}, which stripes the maps"
        state = state.warned(f"{text}; remove the heading error", "heading")
    return state.findings


def level_lines(readings: Readings, levelling: Levelling) -> Levelled:
    """Make the corrections that are asked for. The readings are in metres, and free of the diurnal variation."""
    state = Levelled(readings, find_tracks(readings) if levelling.needs_tracks else ())
    if levelling.needs_tracks and not state.tracks:
        raise SfericError(
            "no lines are found; keep the readings in the order in which they were taken, or add a column of lines",
            setting="levelling",
        )
    with one_blas_thread():
        if levelling.lag or (levelling.find_lag and levelling.lag is None):
            state = _less_lag(state, levelling.lag)
        if levelling.heading_errors:
            state = _less_measured(state, levelling.heading_errors)
        if levelling.heading:
            state = _less_heading(state)
        if levelling.ties:
            state = _less_levels(state, levelling.drift)
        return state if levelling.to_height is None else _at_height(state, levelling.to_height)


def crossovers(raw: Readings, corrected: Readings) -> Crossovers:
    """Where the lines cross the ties once they are corrected. `raw` holds the same rows with no line corrections."""
    tracks = find_tracks(raw)
    tracks = [replace(track, rows=rows) for track in tracks if len(rows := track.rows[corrected.usable[track.rows]])]
    if not tracks or not len(crossed := Lines(corrected, tracks).crossed):
        raise SfericError("there is no crossover, since no tie line crosses the others; decorrugation needs none")
    logged = Lines(raw, tracks).crossed
    before = dict(zip(map(tuple, logged.track.tolist()), logged.sums(tracks, raw.values), strict=True))
    return Crossovers(
        [tracks[index].name for index in crossed.track[:, 0]],
        [tracks[index].name for index in crossed.track[:, 1]],
        crossed.terms(tracks, corrected.x)[:, 0],
        crossed.terms(tracks, corrected.y)[:, 0],
        np.array([before.get(tuple(pair), np.nan) for pair in crossed.track.tolist()]),
        crossed.sums(tracks, corrected.values),
        crossed.sums(tracks, corrected.column("height")),
    )
