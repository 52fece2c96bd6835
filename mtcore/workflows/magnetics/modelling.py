"""A survey's profile and the bodies under it."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mtcore.errors import SfericError, about
from mtcore.figures.chart import Chart
from mtcore.figures.model_section import model_chart
from mtcore.magnetics.polygon_fit import refine_polygons
from mtcore.magnetics.polygons import Ambient, Polygon, unit_fields
from mtcore.magnetics.traverse import Traverse, prism_field
from mtcore.project.schema.magnetics import FILTERED, TOTAL
from mtcore.words import significant
from mtcore.workflows.magnetics.products import product_grid
from mtcore.workflows.magnetics.workflow import Workflow

_GUESSED_SIZES, _GUESSED_STATIONS = (0.02, 0.05, 0.1), 200  # the sizes are half-widths, as shares of the profile
_DEMAGNETISING_SI = 0.3  # a sphere is then a tenth weaker than its susceptibility says


def product_profile(work: Workflow, name: str) -> Traverse:
    return work.across(product_grid(work.as_strip(), name))


def product_chart(work: Workflow, name: str) -> Chart:
    title = f"{work.name}: {name if name != FILTERED or work.steps() else TOTAL}"
    return Chart.of(title, replace(model_chart(product_profile(work, name)).panels[0], title=title, legend=False))


def first_guess(profile: Traverse, ambient: Ambient | None) -> Polygon:
    """Of square blocks along the profile, in a few sizes, that which best explains what the model leaves."""
    rest = profile.values - (0 if profile.model is None else profile.model)
    used = np.flatnonzero(np.isfinite(rest))
    used = used[:: 1 + len(used) // _GUESSED_STATIONS]
    rest, length, trials = rest[used] - rest[used].mean(), profile.distance[-1], []
    key = "susceptibility" if ambient else "density"
    for size, middle in product(np.multiply(_GUESSED_SIZES, length), np.linspace(0.05, 0.95, 19) * length):
        distance = middle + size * np.array([-1, 1, 1, -1])
        top = np.interp(np.linspace(distance[0], distance[1], 9), profile.distance, profile.ground).min() - size
        digits = 2 - int(np.floor(np.log10(size)))
        elevation = top - size * np.array([0, 0, 2, 2])
        block = Polygon(
            distance=tuple(distance.round(digits).tolist()), elevation=tuple(elevation.round(digits).tolist())
        )
        field = unit_fields(block, block.corners, profile.stations[used], profile.bearing, ambient)[key]
        field = field - field.mean()
        contrast = field @ rest / (field @ field or 1)
        # A body that is more magnetic than its host is the likelier.
        explained = contrast * (field @ rest) * (0.5 if ambient and contrast < 0 else 1)
        found: dict[str, Any] = {key: float(f"{contrast:.3g}")}
        trials.append((explained, replace(block, **found)))
    return max(trials, key=lambda trial: trial[0])[1]


def refined_polygons(work: Workflow) -> tuple[Polygon, ...]:
    """Fitted to what the prisms leave of the profile."""
    survey = work.survey
    if not survey.polygons:
        raise SfericError("there is no model to fit; add a polygon first", work.path)
    profile = work.profile()
    rest = profile.values - prism_field(survey.prisms, profile.x, profile.y, work.model_direction())
    with about(work.path):
        return refine_polygons(replace(profile, values=rest), survey.polygons, work.ambient(), work.progress)


def fitted_model(work: Workflow) -> dict[str, Any]:
    """The survey's `prisms` and `polygons`, fitted in that order."""
    survey = work.survey
    if survey.prisms or not survey.polygons:
        survey = replace(survey, prisms=work.fitted_prisms())
    polygons = refined_polygons(replace(work, survey=survey)) if survey.polygons else ()
    return {"prisms": survey.prisms, "polygons": polygons}


def contrast_text(polygon: Polygon, unit: str) -> str:
    if unit == "mGal":
        return f"{polygon.density:g} kg/m3"
    return f"{polygon.susceptibility:g} SI" + (f", remanence {polygon.remanence:g} A/m" if polygon.remanence else "")


def model_notes(work: Workflow, profile: Traverse) -> list[str]:
    """Where the polygons break the assumptions of their field."""
    notes = []
    for number, polygon in enumerate(work.survey.polygons, 1):
        size = np.ptp(polygon.corners, axis=0).max()
        if (
            above := (polygon.elevation - np.interp(polygon.distance, profile.distance, profile.ground)).max()
        ) > 0.01 * size:
            ground = f"{profile.ground.min():.0f} to {profile.ground.max():.0f} m"
            notes.append(
                f"polygon {number} stands {significant(above)} m above the ground, which is at {ground}; lower it"
            )
        if profile.unit != "mGal" and abs(polygon.susceptibility) > _DEMAGNETISING_SI:
            notes.append(
                f"polygon {number} has {polygon.susceptibility:g} SI, where demagnetisation would weaken its field"
            )
    return notes


def section_chart(work: Workflow, profile: Traverse) -> Chart:
    return model_chart(profile, work.survey.prisms, work.survey.polygons)


def traverse_charts(work: Workflow, names: list[str]) -> dict[str, Chart]:
    """The profile with its model, and then each of the named products, by the end of its file's name."""
    return {"profile": section_chart(work, work.profile())} | {name: product_chart(work, name) for name in names}
