"""A three-night campaign as a crew files it, with the mistakes that crews make, and the truth.

    2024-05-01/9101501A.TBL ...     a folder for each day; files are named by box and date, and the table names the site
    cal/                            every calibration

The sites stand on the demo's line, without its static shifts. The remote changes its battery in every night.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from mtcore.synthetic import fields, natural, noise
from mtcore.synthetic.line import line_responses, remote_response
from mtcore.synthetic.phoenix_station import PhoenixStation
from mtcore.transfer import TransferFunction
from mtcore.utc import parse_time, to_datetime

Fault = Literal[
    "",
    "near field",  # a grounded source is on all night
    "failed electrode",  # ey falls to FAILED_GAIN after FAILED_AFTER of the night
    "facing south",
    "turned",  # by TURN degrees clockwise, dipoles and coils together
    "short dipoles",  # SHORT_DIPOLES times the length in the table
    "reversed coils",
    "reversed dipoles",
    "swapped coils",
    "coil gain",  # hx is COIL_GAIN times too large
    "clock",  # CLOCK_S ahead
]
START = parse_time("2024-05-01T12:00:00")
REMOTE = "REM"
FAILED_AFTER, FAILED_GAIN, TURN, SHORT_DIPOLES, COIL_GAIN, CLOCK_S = 1 / 3, 0.3, 30.0, 0.8, 2.0, 1
_DAY_S, _BATTERY_S, _SLOT_S, _BURST_S = 86400, 60, 300, {150: 16, 2400: 2}
_AMPLITUDE, _SENSOR_NOISE = 3e-3, 0.03  # nT per root Hz at 1 Hz; and a share of that
_GPS_SCATTER = 3e-5  # degrees, or about 3 m
_FIRST_SERIAL, _SERIALS_A_NIGHT = 9101, 20


@dataclass(frozen=True)
class Visit:
    """One night at a site. `dipole_m` and `azimuth` are what the table says; a `fault` makes it untrue."""

    night: int
    fault: Fault = ""
    dipole_m: float = 100.0
    azimuth: float = 0.0
    hz: bool = True


PLAN: Mapping[str, Sequence[Visit]] = {
    "S01": [Visit(0)],
    "S02": [Visit(0, "near field")],
    "S03": [Visit(0), Visit(2, dipole_m=60.0, azimuth=40.0)],
    "S04": [Visit(0, "failed electrode")],
    "S05": [Visit(1, hz=False), Visit(2)],
    "S06": [Visit(1, "facing south")],
    "S07": [Visit(1)],
    "S08": [Visit(1, "turned")],
    "S09": [Visit(0), Visit(1, "short dipoles")],
    "S10": [Visit(2)],
    "S11": [Visit(2, "reversed coils")],
}
"""The nights of each site. A plan of your own may use the names S01 to S13."""


@dataclass(frozen=True)
class Campaign:
    """What was written: each site's visits, true response and tables, the remote's among the last two."""

    plan: Mapping[str, Sequence[Visit]]
    truth: Mapping[str, TransferFunction]
    tables: Mapping[str, Sequence[Path]]

    @property
    def faults(self) -> dict[str, Fault]:
        """The wrong sites."""
        return {site: visit.fault for site, visits in self.plan.items() for visit in visits if visit.fault}

    @property
    def right(self) -> list[str]:
        return [site for site in self.plan if site not in self.faults]

    def true_at(self, site: str, periods: np.ndarray) -> TransferFunction:
        return fields.true_response(fields.tabulated_earth(self.truth[site]), periods, site)


@dataclass(frozen=True)
class _Sky:
    """One night's natural field at one rate: the bursts' starts, each sample's share of the night, and H's spectra."""

    rate: int
    starts: np.ndarray
    share: np.ndarray
    source: np.ndarray


def _sky(seed: int, night: int, rate: int, seconds: int) -> _Sky:
    slots = np.arange(0, seconds - _SLOT_S + 1, _SLOT_S)
    offsets = {15: slots[:1], 150: slots[::2], 2400: slots[1::2]}[rate]
    times = (offsets[:, None] + np.arange(_BURST_S.get(rate, seconds) * rate) / rate).ravel()
    rng = np.random.default_rng([seed, night, rate])
    source = natural.natural_spectra(rng, len(times), rate, times=times, activity_seed=1000 * seed + night)
    return _Sky(rate, START + night * _DAY_S + offsets, times / seconds, _AMPLITUDE * source)


def _as_laid_out(series: np.ndarray, visit: Visit, share: np.ndarray) -> np.ndarray:
    """The fields (5, n) along the sensors as they really lay, and as the cables passed them on."""
    angle = np.radians(visit.azimuth + {"facing south": 180.0, "turned": TURN}.get(visit.fault, 0.0))
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    e, h = axes @ series[:2], axes @ series[2:4]
    e *= {"short dipoles": SHORT_DIPOLES, "reversed dipoles": -1}.get(visit.fault, 1)
    if visit.fault == "failed electrode":
        e[1, share > FAILED_AFTER] *= FAILED_GAIN
    cables = {"reversed coils": -np.eye(2), "swapped coils": np.eye(2)[::-1], "coil gain": np.diag([COIL_GAIN, 1])}
    return np.vstack([e, cables.get(visit.fault, np.eye(2)) @ h, series[4:]])


def _counts(box: PhoenixStation, tf: TransferFunction, visit: Visit, sky: _Sky, rng: np.random.Generator) -> np.ndarray:
    n = len(sky.share)
    frequencies = fields.frequencies_of(n, sky.rate)
    spectra = fields.field_spectra(fields.tabulated_earth(tf), sky.source, frequencies)
    series = np.fft.irfft(fields.with_noise(spectra, _SENSOR_NOISE, rng, natural.dead_bands(frequencies)), n)
    if visit.fault == "near field":
        series += noise.near_source(series, np.ones(n, bool), rng, strength=6)
    return box.counts(_as_laid_out(series, visit, sky.share), sky.rate)[: 5 if visit.hz else 4]


def _write(
    folder: Path,
    box: PhoenixStation,
    counts: Mapping[int, np.ndarray],
    skies: Sequence[_Sky],
    span: tuple[float, float],
    clock: int,
) -> Path:
    """What a box recorded between two times."""
    for sky in skies:
        if sky.rate in _BURST_S:
            kept = (sky.starts >= span[0]) & (sky.starts < span[1])
            starts, own = sky.starts[kept], counts[sky.rate][:, np.repeat(kept, _BURST_S[sky.rate] * sky.rate)]
        else:
            first, stop = (round((time - sky.starts[0]) * sky.rate) for time in span)
            starts, own = np.array(span[:1]), counts[sky.rate][:, first:stop]
        if len(starts):
            box.write_series(folder, own, sky.rate, starts + clock)
    return box.write_table(folder, span[0] + clock, span[1] + clock)


def write_campaign(
    folder: Path,
    seed: int = 0,
    hours: float = 1.0,
    only: Collection[str] = (),
    plan: Mapping[str, Sequence[Visit]] = PLAN,
    rates: Sequence[int] = (15, 150),
    nights: Collection[int] = (),
) -> Campaign:
    """Write the plan's sites, or `only` some, and the remote in their nights. `rates` may also hold 2400.

    A night's files are the same whether it is written with the others or among a few `nights`.
    """
    seconds = round(hours * 3600)
    plan = {site: [v for v in own if not nights or v.night in nights] for site, own in plan.items()}
    plan = {site: visits for site, visits in plan.items() if visits and (not only or site in only)}
    worked = sorted({visit.night for visits in plan.values() for visit in visits})
    skies = {night: [_sky(seed, night, rate, seconds) for rate in rates] for night in worked}
    responses = {tf.station: tf for tf in (*line_responses(shifted=False), remote_response())}
    tables: dict[str, list[Path]] = {}
    for site, visits in {**plan, REMOTE: [Visit(night) for night in worked]}.items():
        tf, number = responses[site], list(responses).index(site)
        for visit in visits:
            rng, start = np.random.default_rng([seed, number, visit.night, 1]), START + visit.night * _DAY_S
            # A site that is measured again gets another box and other coils, and the GPS is some metres off.
            serial = _FIRST_SERIAL + number + (0 if site == REMOTE else _SERIALS_A_NIGHT * visit.night)
            north, east = rng.normal(0, _GPS_SCATTER, 2)
            place = tf.latitude + north, tf.longitude + east, tf.elevation
            box = PhoenixStation(site, serial, *place, site, visit.dipole_m, visit.azimuth)
            counts = {sky.rate: _counts(box, tf, visit, sky, rng) for sky in skies[visit.night]}
            change, day = start + seconds // 2, to_datetime(start)
            spans = [(start, change - _BATTERY_S), (change, start + seconds)]
            for letter, span in zip("AB", spans if site == REMOTE else [(start, start + seconds)], strict=False):
                named = replace(box, name=f"{serial}{day.month:X}{day.day:02d}{letter}")
                clock = CLOCK_S if visit.fault == "clock" else 0
                table = _write(folder / f"{day:%Y-%m-%d}", named, counts, skies[visit.night], span, clock)
                tables.setdefault(site, []).append(table)
            box.write_calibrations(folder / "cal", START - _DAY_S)
    return Campaign(plan, {site: responses[site] for site in tables}, tables)
