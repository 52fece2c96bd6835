"""Writes the demo's recordings. Everything in them is synthetic."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.synthetic import fields, natural, noise
from mtcore.synthetic.line import line_responses, remote_response
from mtcore.synthetic.phoenix_station import LEVELS, PhoenixStation
from mtcore.transfer import TransferFunction
from mtcore.utc import parse_time

START = parse_time("2024-05-01T12:00:00")
TRUTH = "truth"
"""The folder of the true responses."""
_SLOT_S, _BURST_S = 300, {2400: 2, 150: 16}
_AMPLITUDE = 3e-3  # nT per root Hz at 1 Hz
_SENSOR_NOISE = 0.03  # of the field's amplitude outside the dead bands
_NOISY_SPANS = ((0.14, 0.24), (0.47, 0.56), (0.78, 0.87))  # as shares of the recording

Noise = Callable[[np.ndarray, int, np.ndarray, np.random.Generator], np.ndarray]
"""Takes the fields, their rate, each sample's share of the whole time, and a generator."""


def _long_spans(quiet: np.ndarray, rate: int, share: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    on = np.any([(share >= first) & (share < last) for first, last in _NOISY_SPANS], axis=0)
    return noise.near_source(quiet, on, rng, strength=6)


NOISE: dict[str, tuple[str, Noise]] = {
    "S03": ("mains hum", lambda quiet, rate, share, rng: noise.mains_hum(quiet, rate, rng, strength=60)),
    "S06": ("spikes", lambda quiet, rate, share, rng: noise.spikes(quiet, rng, strength=150, share=0.004)),
    "S09": ("long noisy spans", _long_spans),
    "S11": ("steps in E", lambda quiet, rate, share, rng: noise.square_steps(quiet, rng, strength=80, count=40)),
}
"""The stations with cultural noise. The others are clean."""
FACING_SOUTH = "S12"
"""Its dipoles and coils all point backwards, which leaves Z as it is and reverses the tipper."""
REPEATED = "S05"
"""It was first measured the night before, for a short while, with other dipoles and no remote."""
_FIRST_TRY_S, _FIRST_DIPOLE_M, _DAY_S = 1200, 60.0, 86400


class _Night:
    """The natural field from `start`, at each of the logger's `rates`."""

    def __init__(self, start: float, seconds: int, rates: Sequence[int] = tuple(LEVELS), seed: int = 0) -> None:
        self.start, self.seconds, self.seed = start, seconds, seed
        slots = start + np.arange(0, seconds - _SLOT_S + 1, _SLOT_S)
        self.starts = {15: slots[:1], 150: slots[::2], 2400: slots[1::2]}
        bursts = {rate: np.arange(_BURST_S.get(rate, seconds) * rate) / rate for rate in rates}
        self.times = {rate: (self.starts[rate][:, None] + own).ravel() - start for rate, own in bursts.items()}
        self.sources = {
            rate: natural.natural_spectra(
                np.random.default_rng(rate + seed), len(own), rate, times=own, activity_seed=seed
            )
            for rate, own in self.times.items()
        }

    def record(self, folder: Path, station: PhoenixStation, tf: TransferFunction, number: int) -> Path:
        """Write what a station recorded, and give its table."""
        earth, rng = fields.tabulated_earth(tf), np.random.default_rng([1 + self.seed, number])
        for rate, times in self.times.items():
            frequencies = fields.frequencies_of(len(times), rate)
            spectra = fields.field_spectra(earth, _AMPLITUDE * self.sources[rate], frequencies)
            noisy = fields.with_noise(spectra, _SENSOR_NOISE, rng, natural.dead_bands(frequencies))
            series = np.fft.irfft(noisy, len(times))
            if tf.station == FACING_SOUTH:
                series[:4] *= -1
            counts = station.counts(series, rate)
            if tf.station in NOISE:
                # A near source is a field, which the sensors shape. The rest gets in through the cables.
                make = NOISE[tf.station][1]
                is_field = make is _long_spans
                added = make(series if is_field else counts, rate, times / self.seconds, rng)
                counts += station.counts(added, rate) if is_field else added
            station.write_series(folder, counts, rate, self.starts[rate])
        return station.write_table(folder, self.start, self.start + self.seconds)


def _station(tf: TransferFunction, number: int) -> PhoenixStation:
    return PhoenixStation(tf.station, 9001 + number, tf.latitude, tf.longitude, tf.elevation)


def write_survey(
    folder: Path, hours: float = 2.0, only: Collection[str] = (), progress: Progress = no_progress
) -> dict[str, Path]:
    """Write the line's stations, or `only` some, and the remote. Gives each one's table by name."""
    night, tables = _Night(START, round(hours * 3600)), {}
    every = [*line_responses(), remote_response()]
    for number, tf in enumerate(every):
        if only and tf.station not in only and tf is not every[-1]:
            continue
        progress(number / len(every), f"writing {tf.station}")
        station = _station(tf, number)
        tables[tf.station] = night.record(folder / tf.station, station, tf, number)
        station.write_calibrations(folder / "cal", START - 2 * _DAY_S)
        write_edi(replace(tf, info="The true response of a synthetic earth."), folder / TRUTH / f"{tf.station}.edi")
    return tables


def write_first_try(folder: Path) -> Path:
    """Write the earlier night of the station that is `REPEATED`, with the same box and coils. Gives its table."""
    number, tf = next((number, tf) for number, tf in enumerate(line_responses()) if tf.station == REPEATED)
    station = replace(_station(tf, number), name=f"{REPEATED}A", site=REPEATED, dipole_m=_FIRST_DIPOLE_M)
    return _Night(START - _DAY_S, _FIRST_TRY_S, (15,), seed=1).record(folder / f"{REPEATED}-first", station, tf, number)
