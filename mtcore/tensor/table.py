"""Strike and dimensionality as named columns."""

from collections import Counter
from math import nan

import numpy as np

from mtcore.tensor.arrows import tipper_angle, tipper_magnitude
from mtcore.tensor.dimensionality import dimensionality
from mtcore.tensor.groom_bailey import band_distortion
from mtcore.tensor.phase_tensor import phase_tensor
from mtcore.tensor.rotation import wrap_angle
from mtcore.tensor.strike import METHODS, period_strikes, strike_or_none
from mtcore.tensor.swift import ellipticity_in_axes, swift_angle, swift_ellipticity, swift_skew
from mtcore.tensor.weights import Band, in_band
from mtcore.transfer import TransferFunction


def tensor_columns(tf: TransferFunction) -> dict[str, np.ndarray]:
    """A strike is in degrees from the x axis that the numbers refer to, which points to `rotation`.

    The columns that end in `_north` give it from north instead.
    """
    phases = phase_tensor(tf.z)
    return {
        "swift_strike": swift_angle(tf.z),
        "skew": swift_skew(tf.z),
        "ellipticity": swift_ellipticity(tf.z),
        "tipper_magnitude": tipper_magnitude(tf.tipper),
        "tipper_strike": (tipper_angle(tf.tipper) + tf.tipper_rotation - tf.rotation) % 180,
        "pt_strike": phases.azimuth,
        "pt_beta": phases.beta,
        "pt_ellipticity": phases.ellipticity,
        "pt_phase_max": phases.phase_max,
        "pt_phase_min": phases.phase_min,
        "rotation": tf.rotation,
        "swift_strike_north": wrap_angle(period_strikes(tf, "swift")[0], 90),
        "tipper_strike_north": period_strikes(tf, "tipper")[0] % 180,
        "pt_strike_north": period_strikes(tf, "phase-tensor")[0] % 180,
        "ellipticity_in_axes": ellipticity_in_axes(tf.z),
        "dimension": dimensionality(tf).verdicts,
    }


def station_summary(tf: TransferFunction, band: Band, strike: float) -> dict[str, str | float]:
    """Over a band: the station's own strike by each method, its twist and shear at the group's `strike`, the misfit
    of those, and its commonest verdict. Strikes are given near the group's."""
    row: dict[str, str | float] = {"station": tf.station}
    for method in METHODS:
        best, span = strike_or_none([tf], band, method), 180 if method == "tipper" else 90
        row[method.replace("-", "_")] = float(wrap_angle(best.angle, span, strike)) if best else nan
    fit, inside = band_distortion(tf, strike, band), in_band(tf.periods, band)
    misfits = fit.rms[inside & np.isfinite(fit.rms)]
    verdicts = Counter(filter(None, dimensionality(tf).verdicts[inside].tolist()))
    row |= {"twist": float(fit.twist[0]), "shear": float(fit.shear[0])}
    return row | {
        "rms": float(np.median(misfits)) if len(misfits) else nan,
        "mostly": max(verdicts, key=verdicts.__getitem__, default=""),
    }
