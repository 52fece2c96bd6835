"""A 2D inversion of data whose axes follow Swift's angle at each period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.inversion.invert2d import Inversion2D
from mtcore.inversion.observations import observe
from mtcore.inversion.options import Options2D
from mtcore.inversion.section import Section
from mtcore.tensor.rotation import rotate, wrap_angle
from mtcore.tensor.strike import swift_bearings
from mtcore.transfer import TransferFunction


def axes_turn(tf: TransferFunction) -> bool:
    """Whether the bearing of x changes with period."""
    return bool(np.ptp(tf.rotation) > 0)


def _as_if_along(tf: TransferFunction, bearings: np.ndarray, strike: float) -> TransferFunction:
    """With Z in the axes `bearings`, which pass for those of the strike. The tipper is truly in the strike's."""
    turned = rotate(tf, bearings)
    return replace(rotate(tf, strike), z=turned.z, z_err=turned.z_err)


class SwiftInversion(Inversion2D):
    """Zxy in each period's own axes is fitted as TE, and Zyx as TM. Axes that turn already are kept.

    The one regional strike still lays out the section, and chooses between Swift's two angles: the nearer is x.
    """

    swift = True

    def __init__(
        self,
        stations: Sequence[TransferFunction],
        options: Options2D,
        hint: float | None = None,
        start: Section | None = None,
    ) -> None:
        regional = observe(stations, options, hint)[0]
        strike, self._given = regional.strike, stations
        angles = [tf.rotation if axes_turn(tf) else swift_bearings(tf) for tf in stations]
        self._bearings = [wrap_angle(own, 90, strike) for own in angles]
        relabelled = [_as_if_along(tf, own, strike) for tf, own in zip(stations, self._bearings, strict=True)]
        super().__init__(relabelled, replace(options, strike=strike), hint, start)
        away = np.abs(np.concatenate(self._bearings) - strike)
        warning = (
            f"TE and TM follow Swift's angle at each period, a median {np.median(away):.0f}° and up to "
            f"{away.max():.0f}° from the section's strike of {wrap_angle(strike, 180):zg}°; a 2D earth has one strike, "
            "so compare with a run at that one"
        )
        self.data = replace(self.data, notes=(*self.data.notes, warning))

    def responses(self, section: Section, progress: Progress = no_progress) -> list[TransferFunction]:
        predicted = zip(super().responses(section, progress), self._bearings, self._given, strict=True)
        return [rotate(replace(own, rotation=bearings), tf.rotation) for own, bearings, tf in predicted]
