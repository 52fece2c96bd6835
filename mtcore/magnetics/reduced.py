"""The settings of a reduction, and its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.findings import Finding
from mtcore.grid import Readings
from mtcore.magnetics.diurnal import BaseRecord
from mtcore.magnetics.levelling import Levelled
from mtcore.settings import Settings, setting

FLAGS = (
    "",
    "dropped",
    "no reading",
    "doubtful",
    "spike",
    "no time",
    "outside base",
    "no position",
    "base visit",
    "not base",
)
"""Why a reading is left out. `Reduced.flags` holds indices of these."""
VISIT = FLAGS.index("base visit")


@dataclass(frozen=True, kw_only=True)
class Reduction(Settings):
    """How readings become anomalies."""

    despike: float | None = setting(
        None, unit="nT", low=0.001, help="Drop readings this far from the median of their neighbours; none if empty"
    )
    base_despike: float | None = setting(
        None, unit="nT", low=0, help="The same for the base station; set by its noise if empty, and off if 0"
    )
    window: int = setting(5, unit="readings", low=3, high=101, help="How many neighbours give that median")
    datum: float | None = setting(
        None, unit="nT", help="The base's undisturbed field, one for the whole survey; its mean if empty"
    )
    base_gap: float | None = setting(
        None, unit="minutes", low=0, help="The longest gap in the base that is bridged; 30 or five intervals if empty"
    )
    utc_offset: float | None = setting(
        None, unit="hours", low=-24, high=24, help="How far the rover's clock is ahead of UTC; its file's if empty"
    )
    base_utc_offset: float | None = setting(
        None, unit="hours", low=-24, high=24, help="The same for the base; its file's, or the rover's, if empty"
    )
    igrf: bool = setting(True, help="Take IGRF from values that are total fields")
    tie: bool = setting(False, help="Bring a base that moved between days to its first day's level")


@dataclass(frozen=True, eq=False)
class Reduced:
    """A row for each of the `observed` readings, in nT. `base` and `main` are None where that step was not done.

    `repeats` holds the rows of each station that was read more than once. Each of `findings` is among the `warnings`.
    """

    observed: Readings
    flags: np.ndarray
    base: np.ndarray | None = None
    datum: float = 0.0
    base_spikes: int = 0
    main: np.ndarray | None = None
    warnings: tuple[str, ...] = ()
    record: BaseRecord | None = None
    repeats: tuple[np.ndarray, ...] = ()
    findings: tuple[Finding, ...] = ()
    levelled: Levelled | None = None
    """After the corrections of lines, if any was asked for."""

    def having(self, findings: Sequence[Finding]) -> "Reduced":
        texts = (finding.text for finding in findings)
        return replace(self, findings=(*self.findings, *findings), warnings=(*self.warnings, *texts))

    def _combined(self, values: np.ndarray) -> np.ndarray:
        """NaN where a reading is left out, and the station's median on each of its repeats."""
        values = np.where(self._kept, values, np.nan)
        for rows in self.repeats:
            values[rows] = np.median(values[rows])
        return values

    @property
    def spread(self) -> np.ndarray:
        """The largest of a station's repeats less the smallest, on each of its rows; NaN with no repeats."""
        spread, anomaly = self.observed.column("spread").copy(), self.anomaly
        for rows in self.repeats:
            spread[rows] = np.fmax.reduce([np.ptp(anomaly[rows]), *spread[rows]])
        return spread

    @property
    def station_spreads(self) -> np.ndarray:
        """`spread` on only the first row of each station that is kept."""
        spread = np.where(self._kept, self.spread, np.nan)
        for rows in self.repeats:
            spread[rows[1:]] = np.nan
        return spread

    @property
    def diurnal(self) -> np.ndarray:
        """base − datum at each reading's time; 0 where there is no base station."""
        return np.zeros(len(self.observed)) if self.base is None else self.base - self.datum

    @property
    def anomaly(self) -> np.ndarray:
        """observed − diurnal − IGRF, as far as each was found. Readings that are left out have theirs too."""
        return self.observed.values - self.diurnal - (0 if self.main is None else self.main)

    @property
    def _kept(self) -> np.ndarray:
        return np.isin(self.flags, (0, FLAGS.index("no position")))

    @property
    def corrected(self) -> np.ndarray:
        """For the diurnal variation; NaN where a reading is left out."""
        return self._combined(self.observed.values - self.diurnal)

    def flag_counts(self) -> list[str]:
        """Such as `2 dropped`, for each reason that there is."""
        counts = np.bincount(self.flags, minlength=len(FLAGS))
        return [f"{count} {flag}" for flag, count in zip(FLAGS, counts, strict=True) if flag and count]

    @property
    def readings(self) -> Readings:
        """With every correction made: what is gridded."""
        if self.levelled is None:
            return self.unlevelled
        return replace(self.levelled.readings, warnings=(*self.observed.warnings, *self.warnings))

    @property
    def unlevelled(self) -> Readings:
        """Before the corrections of lines."""
        values = self._combined(self.anomaly)
        return replace(self.observed, values=values, warnings=(*self.observed.warnings, *self.warnings))
