"""Random 2D earths under 35 stations, and planted static shifts, for the statics' tests and benchmark."""

from dataclasses import replace

import numpy as np

from mtcore.inversion.forward1d import layered_impedance
from mtcore.inversion.forward2d import Block, Layer, Model, Polygon
from mtcore.transfer import TransferFunction

STATIONS = 35
PERIODS = tuple(np.logspace(-2.5, 2, 10).tolist())


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _clay_cap(rng, length):
    """An arched conductor under an even cover, over a reservoir."""
    middle, half = length * rng.uniform(0.35, 0.65), length * rng.uniform(0.15, 0.35)
    top, thick, arch = _between(rng, 100, 500), _between(rng, 300, 900), rng.uniform(0, 600)
    roof = [(middle + half * x, top + arch * x**2) for x in np.linspace(-1, 1, 7)]
    cap = Polygon(resistivity=_between(rng, 2, 10), points=(*roof, *((y, z + thick) for y, z in roof[::-1])))
    reservoir = Block(
        resistivity=_between(rng, 20, 60), left=middle - half / 2, right=middle + half / 2, top=top + thick, bottom=3500
    )
    layers = (Layer(resistivity=_between(rng, 40, 300)), Layer(top=3500, resistivity=_between(rng, 100, 1000)))
    return {"layers": layers, "blocks": (reservoir,), "polygons": (cap,)}


def _buried_blocks(rng, length):
    """Four conductive or resistive bodies, 100 to 2000 m down."""
    host, blocks = _between(rng, 30, 300), []
    for _ in range(4):
        left, top = length * rng.uniform(0, 0.85), _between(rng, 100, 2000)
        sides = {"left": left, "right": left + length * rng.uniform(0.08, 0.35), "top": top}
        blocks.append(Block(resistivity=host * 10 ** rng.uniform(-1.5, 1), bottom=top * rng.uniform(2, 4), **sides))
    return {"layers": (Layer(resistivity=host),), "blocks": tuple(blocks)}


def _graben(rng, length):
    """Sediments that thicken from about 100 m to about 1 km between two faults."""
    fill, thin, deep = _between(rng, 5, 30), _between(rng, 50, 200), _between(rng, 500, 2000)
    left, right, slope = (
        length * rng.uniform(0.1, 0.35),
        length * rng.uniform(0.65, 0.9),
        length * rng.uniform(0.02, 0.14),
    )
    floor = Polygon(resistivity=fill, points=((left, thin), (right, thin), (right - slope, deep), (left + slope, deep)))
    return {
        "layers": (Layer(resistivity=fill), Layer(top=thin, resistivity=_between(rng, 100, 1000))),
        "polygons": (floor,),
    }


def _changing_cover(rng, length):
    """A clay cap under a cover whose resistivity changes along the line by a factor of 1.5 to 4."""
    earth, edges = _clay_cap(rng, length), [None, *np.linspace(0, length, 8)[1:-1].tolist(), None]
    swing = np.cos(np.linspace(0, rng.uniform(2, 6), 7) + rng.uniform(0, 6))
    values = earth["layers"][0].resistivity * _between(rng, 1.5, 4) ** (swing / np.ptp(swing))
    cover = (
        Block(resistivity=v, left=a, right=b, bottom=300) for v, a, b in zip(values, edges, edges[1:], strict=False)
    )
    return earth | {"blocks": (*earth["blocks"], *cover)}


def _contact(rng, length):
    """Two rocks, 3 to 10 times apart in resistivity, that meet at the surface."""
    host = _between(rng, 50, 500)
    other = Block(
        resistivity=host / _between(rng, 3, 10), left=length * rng.uniform(0.3, 0.7), bottom=_between(rng, 300, 3000)
    )
    return {"layers": (Layer(resistivity=host),), "blocks": (other,)}


def _relief(height):
    def earth(rng, length):
        """A hill or a valley with a flat top or floor, on a half-space."""
        middle, half = length * rng.uniform(0.45, 0.55), rng.uniform(1500, 2500)
        outline = [(middle + half * x, height * z) for x, z in ((-1, 0), (-0.25, 1), (0.25, 1), (1, 0))]
        return {"layers": (Layer(resistivity=_between(rng, 30, 300)),), "topography": tuple(outline)}

    return earth


FAMILIES = {
    "clay cap": _clay_cap,
    "buried blocks": _buried_blocks,
    "graben": _graben,
    "changing cover": _changing_cover,
    "contact": _contact,
    "500 m hill": _relief(500),
    "500 m valley": _relief(-500),
    "clay cap under a hill": lambda rng, length: _relief(500)(rng, length) | _clay_cap(rng, length),
}


def random_earth(family, seed, periods=PERIODS):
    """Stations 250 to 600 m apart, unevenly. Strike is north, so xy is TE."""
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    spacing = _between(rng, 250, 600)
    stations = spacing * (np.arange(STATIONS) + rng.uniform(-0.2, 0.2, STATIONS))
    earth = FAMILIES[family](rng, spacing * (STATIONS - 1))
    return Model(
        stations=tuple(stations.tolist()), periods=periods, latitude=-7.2, longitude=107.7, refine=0.5, **earth
    )


def planted(stations, seed, rms=0.25, noise=0.015, alike=0.0, centred=True):
    """The stations with shifts and noise, and the shifts (n, 2), of mean 0 if `centred`. `alike` ties the modes."""
    rng = np.random.default_rng(seed)
    shifts = np.sqrt(1 - alike) * rng.normal(size=(len(stations), 2)) + np.sqrt(alike) * rng.normal(
        size=(len(stations), 1)
    )
    shifts = rms * ((shifts - shifts.mean(axis=0)) / shifts.std(axis=0) if centred else shifts)
    noisy = []
    for tf in stations:
        error = noise * np.abs(tf.z[:, [0, 1], [1, 0]])[:, :, None] * np.ones(2)
        z = tf.z + error * (rng.normal(size=tf.z.shape) + 1j * rng.normal(size=tf.z.shape)) / np.sqrt(2)
        noisy.append(replace(tf, z=z, z_err=error) if noise else tf)
    return shifted_by(noisy, shifts), shifts


def scattered(stations, seed):
    """A line's stations spread along strike over a square, which leaves their curves as they are."""
    north = np.ptp([tf.longitude for tf in stations]) * np.random.default_rng(seed).uniform(-0.5, 0.5, len(stations))
    return [replace(tf, latitude=tf.latitude + step) for tf, step in zip(stations, north, strict=True)]


def shifted_by(stations, shifts):
    gains = 10 ** (np.asarray(shifts)[:, :, None] / 2)
    return [replace(tf, z=tf.z * gain, z_err=tf.z_err * gain) for tf, gain in zip(stations, gains, strict=True)]


def left(found, shifts):
    """The RMS of what a correction leaves, in decades."""
    return float(np.sqrt(np.nanmean((found - shifts) ** 2)))


def layered(station, resistivities, thicknesses, periods=None, **values):
    periods = np.logspace(-2.5, 1.5, 25) if periods is None else periods
    z = layered_impedance(resistivities, thicknesses, periods)[:, None, None] * [[0, 1], [-1, 0]]
    return TransferFunction.create(station, periods, z, **values)


# Late-time resistivity at the centre of a 300 m square loop on LAYERS, from empymod (bipole, step-off).
LAYERS = [100, 5, 40], [150, 600]
GATES = np.geomspace(9e-5, 7e-2, 22)[::2]
GATE_RHO = np.array([170.30, 160.60, 144.96, 94.504, 55.301, 33.479, 21.720, 15.235, 11.497, 9.1104, 7.5727])


def sounding_table(path, **columns):
    rows = [[f"{t:.6g}", f"{rho}", *map(str, columns.values())] for t, rho in zip(GATES, GATE_RHO, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(map(",".join, [["time_s", "rho", *columns], *rows])))
    return path


def dome(side):
    """A square of layered soundings, 500 m apart, over a clay cap that rises from 700 m to 200 m in the middle."""
    stations = []
    for row, column in np.ndindex(side, side):
        top = 700 - 500 * np.exp(-((row - side / 2 + 0.5) ** 2 + (column - side / 2 + 0.5) ** 2) / (side / 2.5) ** 2)
        place = {"latitude": -7.2 + 0.0045 * row, "longitude": 107.7 + 0.0045 * column}
        stations.append(layered(f"S{len(stations) + 1:02d}", [80, 5, 50], [top, 600], **place))
    return stations
