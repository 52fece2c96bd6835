"""Writes fields as a Phoenix MTU-5A would have recorded them, with a made-up box and coils."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtcore.formats.files import replacing
from mtcore.formats.phoenix.calibration import Calibration, encode_calibration
from mtcore.formats.phoenix.tbl import encode_position, encode_tbl
from mtcore.formats.phoenix.tsn import FULL_SCALE, encode_records
from mtcore.synthetic.fields import frequencies_of
from mtcore.utc import to_datetime

LEVELS = {2400: 3, 150: 4, 15: 5}
"""The number of the TSn file for each sample rate."""
_VOLTS, _E_GAIN, _H_GAIN, _ATTENUATION, _COIL_MV = 6.4, 10, 3, 0.233, 1000.0
_COIL_CORNER_HZ, _DIPOLE_M = 0.2, 100.0
_BOX_CUTOFFS_HZ = np.array([4000, 4100, 9000, 9100, 9200])  # of ex, ey, hx, hy and hz
_COIL_CUTOFF_HZ, _COIL_SPREAD = 700, 0.01  # the gains of coils differ in steps of this share


def _put(path: Path, data: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data)


@dataclass(frozen=True)
class PhoenixStation:
    """`name` names the files, and the site too unless `site` does. `azimuth` is the bearing of x in the table."""

    name: str
    serial: int
    latitude: float
    longitude: float
    elevation: float
    site: str = ""
    dipole_m: float = _DIPOLE_M
    azimuth: float = 0.0

    @property
    def _coils(self) -> list[str]:
        return [f"COIL{self.serial % 1000:03d}{axis}" for axis in (1, 2, 3)]

    def _box(self, f: np.ndarray) -> np.ndarray:
        """Each channel's low-pass (frequency, channel)."""
        return 1 / (1 + 1j * f[:, None] / _BOX_CUTOFFS_HZ)

    def _coil(self, f: np.ndarray, axis: int) -> np.ndarray:
        return (1 + _COIL_SPREAD * (axis + self.serial % 3)) / (1 + 1j * f / _COIL_CUTOFF_HZ)

    def counts(self, fields: np.ndarray, rate: int) -> np.ndarray:
        """Fields (5, n) in mV/km and nT, as counts. The logger's E has the opposite sign."""
        f = frequencies_of(fields.shape[1], rate)
        high_pass = 1j * f / (_COIL_CORNER_HZ + 1j * f)
        electric = np.full((2, len(f)), -_E_GAIN * self.dipole_m / 1e6)
        magnetic = [_H_GAIN * _ATTENUATION * _COIL_MV / 1000 * high_pass * self._coil(f, axis) for axis in range(3)]
        response = FULL_SCALE / _VOLTS * self._box(f).T * np.vstack([electric, magnetic])
        return np.fft.irfft(np.fft.rfft(fields) * response, fields.shape[1])

    def write_series(self, folder: Path, counts: np.ndarray, rate: int, starts: np.ndarray) -> None:
        """One TSn file, with the counts cut into equal bursts at `starts`."""
        bursts = np.split(counts, len(starts), axis=1)
        records = [encode_records(burst, start, rate, self.serial) for burst, start in zip(bursts, starts, strict=True)]
        _put(folder / f"{self.name}.TS{LEVELS[rate]}", b"".join(records))

    def write_table(self, folder: Path, start: float, end: float) -> Path:
        table = {
            "SNUM": self.serial,
            "HW": "MTU5A",
            "SITE": self.site or self.name,
            "FILE": self.name,
            "SRVY": "SYNTHETIC",
            "STIM": to_datetime(start),
            "ETIM": to_datetime(end),
            "LATG": encode_position(self.latitude, "NS"),
            "LNGG": encode_position(self.longitude, "EW"),
            "ELEV": round(self.elevation),
            "LFRQ": 50,
            **{"FSCV": _VOLTS, "EGN": _E_GAIN, "HGN": _H_GAIN, "HATT": _ATTENUATION, "HNOM": _COIL_MV},
            **{"EXLN": self.dipole_m, "EYLN": self.dipole_m, "EAZM": self.azimuth, "HAZM": self.azimuth},
            **{"ACDC": 0, "ACDH": 0},
            **{"EXR": 120 + 37 * self.serial % 200, "EYR": 120 + 53 * self.serial % 200},
            **{"BAT1": 12100 + 70 * (self.serial % 9), "NSAT": 6 + self.serial % 5, "CLST": 4},
            **dict(zip(("HXSN", "HYSN", "HZSN"), self._coils, strict=True)),
            **{f"CH{name}": place for place, name in enumerate(("EX", "EY", "HX", "HY", "HZ"), 1)},
            **{f"SRL{level}": rate for rate, level in LEVELS.items()},
        }
        _put(folder / f"{self.name}.TBL", encode_tbl(table))
        return folder / f"{self.name}.TBL"

    def write_calibrations(self, folder: Path, date: float) -> None:
        f = np.geomspace(0.02, 10000, 58)
        levels = 5 - np.searchsorted([4, 40, 800], f)
        box = Calibration(folder, f, self._box(f), serial=self.serial)
        _put(folder / f"{self.serial}.CLB", encode_calibration(box, levels, date))
        for axis, name in enumerate(self._coils):
            coil = Calibration(folder, f, self._coil(f, axis)[:, None], _COIL_CORNER_HZ, _COIL_MV, self.serial)
            _put(folder / f"{name}.CLC", encode_calibration(coil, levels, date, name))
