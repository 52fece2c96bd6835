"""Audits a layout by the magnetic transfer to the remote. Faults are reported with their corrections, never applied.

The natural field is nearly the same at both sites, so H(local) = T·H(remote) with T near the identity. Each row of T
is then the direction in which one local coil really points, times its gain. With the coils known, each row of Z gives
the direction of a dipole in the same way, since E is roughly at right angles to H. The method is Sferic's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.estimation.bands import DIPOLES, REMOTE, Band, H, unpack
from mtcore.estimation.robust import Regression, solve
from mtcore.findings import Code, Correction, Finding, Subject
from mtcore.recording import Recording

_COILS, _WIRES = ("hx", "hy"), ("ex", "ey")
_FEWEST_CELLS, _FEWEST_BANDS, _MOST_BANDS = 20, 3, 12
_COHERENT = 0.6  # squared coherence of each coil with the remote's two
_IN_PHASE = 25.0  # degrees; a band whose T lags more is spoilt by a clock or a calibration
# The earth itself turns and scales H between two sites, so less than these is no sign of a fault.
_LEAST_TURN, _LEAST_SKEW = 10.0, 18.0  # degrees: of both coils together, and of one against the other
_LEAST_GAIN = 1.35
_SURE = 0.9  # squared coherence that a skew needs: the field of a distant remote differs by that much itself
_FLAT = 0.08  # median deviation of ln gain between bands: a wrong gain has none, and the earth's effect has
_OTHER_UNITS = 30.0  # a gain beyond this is a remote in other units; at the station it would show in the resistivity
_BACKWARDS = 120.0  # degrees of turn from which a pair counts as reversed
_ONLY_COILS = 1 / 3  # dipoles that show less of the coils' turn than this were not turned with them
_QUARTER_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])  # Z of a layered earth, but for its size and phase


@dataclass(frozen=True)
class MagneticTransfer:
    """What the bands that follow the remote say, in north and east as the remote has them.

    `coils` and `dipoles` (2, 2) hold a row for each sensor, along the direction in which it seems to point.
    `gains` (2,) are the coils' over the remote's, as near to 1 as the noise allows; NaN where they change with period.
    `coherence` is the squared coherence of the worse coil with the remote.
    """

    coils: np.ndarray
    dipoles: np.ndarray
    gains: np.ndarray
    coherence: float


@dataclass(frozen=True)
class _Pair:
    """How two sensors differ from their files: first `swap`, then `flip`, and then each is `turns` degrees off."""

    swap: tuple[str, ...]
    flip: tuple[str, ...]
    turns: np.ndarray

    @property
    def miswired(self) -> bool:
        return bool(self.swap or self.flip)

    @property
    def turn(self) -> float:
        return float(self.turns.mean())


def directions(azimuths: Sequence[float] | np.ndarray) -> np.ndarray:
    """Rows of north and east, one for each bearing in degrees."""
    angles = np.radians(azimuths)
    return np.c_[np.cos(angles), np.sin(angles)]


def _azimuths(recording: Recording, names: Sequence[str]) -> np.ndarray:
    known = {channel.name: channel.azimuth for channel in recording.channels}
    return np.array([known.get(name, np.nan) for name in names])


def _fit_to_remote(band: Band, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """T (2, 2), and the squared coherence (2,) of each coil with the remote."""
    cross = unpack(band.powers @ weights)
    transfer = solve(cross, H, REMOTE, REMOTE)
    explained = np.einsum("ij,ij->i", transfer, cross[H, REMOTE].conj()).real
    return transfer, explained / np.maximum(np.diag(cross[H, H]).real, 1e-300)


def _even_weights(band: Band) -> np.ndarray:
    """Weights that keep a burst of noise at either site from ruling a sum."""
    weights = np.ones(len(band), np.float32)
    for rows in (H, REMOTE):
        power = np.einsum("iic->c", band.powers[rows, rows])
        usual = max(float(np.median(power)), 1e-30)
        weights = np.minimum(weights, usual / np.maximum(power, usual))
    return weights


def magnetic_transfer(bands: Sequence[Band], remote_azimuths: Sequence[float] | np.ndarray) -> MagneticTransfer | None:
    """The median over the bands that follow the remote best; None if too few do."""
    usable = []
    for band in bands:
        if band.has_remote and len(band) >= _FEWEST_CELLS:
            transfer, coherence = _fit_to_remote(band, _even_weights(band))
            lag = np.angle((transfer**2).sum(), deg=True) / 2  # squares hide the signs
            if coherence.min() > _COHERENT and abs(lag) < _IN_PHASE:
                usable.append((band, transfer @ directions(remote_azimuths), coherence))
    if len(usable) < _FEWEST_BANDS:
        return None
    transfers, coherences = (np.array([each[part] for each in usable]) for part in (1, 2))
    # Noise at the remote lowers |T| by the coherence at most, so the true gain lies between these two.
    least = np.log(np.linalg.norm(transfers, axis=2))
    most = least - np.log(coherences)
    best = np.argsort(-coherences.min(axis=1))[: max(_MOST_BANDS, len(usable) // 2)]
    gains = np.clip(0.0, np.median(least[best], axis=0), np.median(most[best], axis=0))
    spread = np.median(np.abs(least[best] - np.median(least[best], axis=0)), axis=0)
    coils = np.median(transfers[best].real, axis=0)

    rows = []
    for band, _, _ in (usable[index] for index in best[:_MOST_BANDS]):
        regression = Regression(band, DIPOLES, H, REMOTE)
        z = regression.fit(regression.weights(np.ones(len(band), np.float32))[0]) @ coils
        with np.errstate(invalid="ignore"):
            rows.append((z * np.exp(-0.25j * np.pi)).real / np.linalg.norm(z, axis=1, keepdims=True))
    dipoles = np.median(np.nan_to_num(rows), axis=0) @ _QUARTER_TURN.T
    steady = np.where(spread < _FLAT, np.exp(gains), np.nan)
    return MagneticTransfer(coils, dipoles, steady, float(np.median(coherences[best].min(axis=1))))


def _explained(rows: np.ndarray, azimuths: np.ndarray, names: tuple[str, str]) -> _Pair:
    """The simplest wiring that brings sensors which point along `rows` nearest to their stated `azimuths`."""

    def wired(swap: tuple[str, ...], flip: tuple[str, ...]) -> _Pair:
        seen = (rows[::-1] if swap else rows) * [[-1 if name in flip else 1] for name in names]
        bearings = np.degrees(np.arctan2(seen[:, 1], seen[:, 0]))
        return _Pair(swap, flip, (bearings - azimuths + 180) % 360 - 180)

    if not np.isfinite(azimuths).all() or not rows.any(axis=1).all():
        return _Pair((), (), np.zeros(2))
    if np.linalg.det(rows) * np.linalg.det(directions(azimuths)) < 0:  # a mirror image, which no turn can give
        mirrors = [wired(names, ()), wired((), names[:1]), wired((), names[1:]), wired(names, names)]
        return min(mirrors, key=lambda pair: np.abs(pair.turns).sum())
    plain = wired((), ())
    return wired((), names) if np.abs(plain.turns).mean() > _BACKWARDS else plain


def _coil_turns(coils: _Pair, coherence: float) -> np.ndarray:
    """The turns that are beyond doubt, in whole degrees."""
    beyond = np.abs(coils.turns) > _LEAST_TURN
    if np.ptp(coils.turns) > _LEAST_SKEW and not (beyond.all() and coherence <= _SURE and coils.turns.prod() > 0):
        sure = coherence > _SURE and np.abs(coils.turns).max() > _LEAST_SKEW
        return np.where(beyond & sure, coils.turns.round(), 0.0)
    return np.full(2, round(coils.turn) if abs(coils.turn) > _LEAST_TURN else 0.0)


def _wiring_words(coils: _Pair, dipoles: _Pair) -> list[str]:
    if coils.flip == _COILS and dipoles.flip == _WIRES and not (coils.swap or dipoles.swap):
        return ["all four sensors point backwards (a layout facing south, or dipoles flipped to cure reversed coils)"]
    words = []
    for pair, both, other in ((coils, "both coils", dipoles), (dipoles, "both dipoles", coils)):
        if pair.swap:
            words.append(f"{' and '.join(pair.swap)} are swapped")
        if pair.flip:
            reversed_ = f"{both} are reversed" if pair.flip[1:] else f"{pair.flip[0]} is reversed"
            sound = "dipoles" if pair is coils else "coils"
            words.append(reversed_ if other.miswired else f"{reversed_}, and not the {sound}")
    return words


def _turn_words(turns: np.ndarray, whole: bool) -> list[str]:
    def turned(angle: float) -> str:
        return f"turned {abs(angle):.0f} degrees {'clockwise' if angle > 0 else 'anticlockwise'}"

    if turns[0] != turns[1]:
        return [f"{name} is {turned(angle)}" for name, angle in zip(_COILS, turns, strict=True) if angle]
    what = "the layout is" if whole else "the coils, but not the dipoles, are"
    return [f"{what} {turned(turns[0])}"] if turns[0] else []


def _remote_fault(coils: _Pair) -> Finding:
    """A mirror image that the station's own tensor does not show. Such a fault is its own inverse."""
    if coils.swap:
        text = "hx follows the remote's hy, so the remote's coils look swapped; check its cables"
    else:
        text = f"{coils.flip[0]} is opposite to the remote's, so the remote's coil looks reversed; flip it"
    subject = Subject(coils.swap or coils.flip, remote=True)
    code = Code.SWAPPED if coils.swap else Code.REVERSED
    return Finding("wiring", text, True, code, subject=subject, corrections=(Correction(coils.swap, coils.flip),))


def _bearing_finding(found: MagneticTransfer, local: Recording, remote: str) -> Finding | None:
    """One finding for all swaps, reversals and turns, since their corrections only hold together."""
    stated_h, stated_e = _azimuths(local, _COILS), _azimuths(local, _WIRES)
    coils = _explained(found.coils, stated_h, _COILS)
    turns = _coil_turns(coils, found.coherence)
    dipoles, whole = _explained(found.dipoles, stated_e, _WIRES), False
    if turns[0] and turns[0] == turns[1]:
        whole = abs(dipoles.turn) > _ONLY_COILS * abs(turns[0]) or not found.dipoles.any(axis=1).all()
        dipoles = _explained(found.dipoles, stated_e + turns, _WIRES) if whole else dipoles
    if not (coils.miswired or dipoles.miswired or turns.any()):
        return None
    # What the station shows by itself, taking its coils to lie as stated.
    own_rows = found.dipoles @ _QUARTER_TURN @ np.linalg.pinv(found.coils) @ directions(stated_h) @ _QUARTER_TURN.T
    seen_alone = _explained(own_rows, stated_e, _WIRES).miswired
    if not seen_alone and np.linalg.det(found.coils) * np.linalg.det(directions(stated_h)) < 0:
        return _remote_fault(coils)

    changes = [*zip(_WIRES, stated_e, turns * whole, strict=True), *zip(_COILS, stated_h, turns, strict=True)]
    azimuths = tuple((name, float(old + turn) % 360) for name, old, turn in changes if turn and name in local.names)
    correction = Correction(dipoles.swap + coils.swap, dipoles.flip + coils.flip, azimuths)
    channels = tuple(dict.fromkeys((*correction.swap, *correction.flip, *dict(azimuths))))
    words = " and ".join([*_wiring_words(coils, dipoles), *_turn_words(turns, whole)])
    if seen_alone:
        code = Code.SWAPPED if correction.swap else Code.REVERSED
        setting = "overrides.swap" if correction.swap else "overrides.flip"
        one_coil = len(coils.flip) == 1 and not coils.swap
        sign = f"{coils.flip[0]} is opposite to the remote's, so" if one_coil else "against the remote,"
        text = f"{sign} {words}; {correction}"
        return Finding("wiring", text, True, code, setting, Subject(channels), (correction,))
    text = f"against the remote, {words}; ask the crew which of the two lay wrong, and if this one, {correction}"
    return Finding("wiring", text, True, Code.ROTATED, "", Subject(channels, against=remote), (correction,))


def _gain_finding(found: MagneticTransfer, local: Recording, remote: str) -> Finding | None:
    swapped = _explained(found.coils, _azimuths(local, _COILS), _COILS).swap
    by_coil = zip(_COILS, (found.gains[::-1] if swapped else found.gains).tolist(), strict=True)
    gains = tuple((name, float(f"{gain:.3g}")) for name, gain in by_coil if max(gain, 1 / gain) > _LEAST_GAIN)
    if not gains or all(max(gain, 1 / gain) > _OTHER_UNITS for gain in found.gains):
        return None
    correction = Correction(gains=gains)
    words = " and ".join(f"{name} is {gain:g}" for name, gain in gains)
    text = (
        f"{words} times the remote's at every period; check the coils' serials and gains at both, "
        f"and if this one is wrong, {correction}"
    )
    return Finding("wiring", text, True, Code.GAIN, "", Subject(tuple(dict(gains)), against=remote), (correction,))


def layout_findings(bands: Sequence[Band], local: Recording, remote: Recording) -> list[Finding]:
    """Turned, reversed and swapped sensors and wrong gains; none if H follows the remote too little to tell."""
    found = magnetic_transfer(bands, _azimuths(remote, _COILS))
    if found is None:
        return []
    if not (local.calibrated and remote.select(_COILS).calibrated):  # then neither gain nor sign is known
        sign = (
            -1 if np.sum(found.coils * directions(_azimuths(local, _COILS))) < -0.5 * np.abs(found.coils).sum() else 1
        )
        found = replace(found, coils=sign * found.coils, dipoles=sign * found.dipoles, gains=np.full(2, np.nan))
    findings = _bearing_finding(found, local, remote.station), _gain_finding(found, local, remote.station)
    return [finding for finding in findings if finding]


def reconcile_findings(audit: Sequence[Finding], tensor: Sequence[Finding]) -> list[Finding]:
    """Both lists as one. The audit names the sensor where the `tensor` alone only suspects several.

    Distortion can mislead the audit about a dipole, so a fault of dipoles alone must show in the tensor too.
    """
    wiring = (Code.SWAPPED, Code.REVERSED)

    def of_wiring(finding: Finding) -> bool:
        return finding.code in wiring and not finding.subject.remote

    if not any(map(of_wiring, tensor)):
        audit = [each for each in audit if not (of_wiring(each) and set(each.subject.channels) <= set(_WIRES))]
    if any(map(of_wiring, audit)):
        tensor = [each for each in tensor if not of_wiring(each)]
    return [*audit, *tensor]
