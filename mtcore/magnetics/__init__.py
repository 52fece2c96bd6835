"""Magnetic and gravity maps: reduction, gridding, wavenumber filters, depths and prism models.

x is east, y is north and depth is down, in metres. Inclination is positive down, and declination clockwise.
"""

from mtcore.magnetics.decorrugation import Decorrugate
from mtcore.magnetics.euler import Euler, euler_solutions
from mtcore.magnetics.filters import MapFilter, filter_grid
from mtcore.magnetics.fourier import Preparation, transform
from mtcore.magnetics.gridding import Gridding, grid_readings
from mtcore.magnetics.levelling import Levelling, level_lines
from mtcore.magnetics.main_field import igrf
from mtcore.magnetics.pole import ToPole
from mtcore.magnetics.polygons import Polygon, polygon_field
from mtcore.magnetics.prisms import Prism, gravity, total_field
from mtcore.magnetics.reduced import Reduction
from mtcore.magnetics.reduction import reduce_readings
from mtcore.magnetics.regional import difference
from mtcore.magnetics.spectral_depth import SpectralFit, radial_spectrum

__all__ = [
    "Decorrugate",
    "Euler",
    "Gridding",
    "Levelling",
    "MapFilter",
    "Polygon",
    "Preparation",
    "Prism",
    "Reduction",
    "SpectralFit",
    "ToPole",
    "difference",
    "euler_solutions",
    "filter_grid",
    "gravity",
    "grid_readings",
    "igrf",
    "level_lines",
    "polygon_field",
    "radial_spectrum",
    "reduce_readings",
    "total_field",
    "transform",
]
