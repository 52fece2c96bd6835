"""A survey's named products: chains of filters that may start from one another."""

from dataclasses import replace

from mtcore.errors import SfericError, about
from mtcore.formats.magnetic import read_grid
from mtcore.grid import Grid
from mtcore.magnetics import MapFilter
from mtcore.magnetics.regional import difference
from mtcore.project.schema.magnetics import FILTERED, TOTAL, Product, usual_products
from mtcore.settings import unknown
from mtcore.workflows.magnetics.workflow import Workflow


def list_products(work: Workflow) -> dict[str, Product]:
    """The survey's own products, and the usual ones whose names are free."""
    return usual_products(work.source().unit) | work.survey.products


def made(work: Workflow) -> list[str]:
    """The products that are written and reported: the survey's own; or, for a field book with no filters, the usual."""
    survey = work.survey
    if survey.products or survey.filters or work.is_gridded:
        return list(survey.products)
    observed = work.reduced().observed
    return list(list_products(work)) if observed.is_total_field and work.reduced().main is not None else []


def _steps(work: Workflow, product: Product) -> list[MapFilter]:
    return [work.directed(step) for step in product.filters if step.enabled]


def _named(work: Workflow, name: str, waiting: tuple[str, ...]) -> Product:
    known = list_products(work)
    if name not in known:
        raise unknown("product", name, [TOTAL, FILTERED, *known]).at(work.path)
    if name in waiting:
        circle = " → ".join([*waiting, name])
        raise SfericError(f"products are made from each other ({circle}); start one of them from {TOTAL}", work.path)
    return known[name]


def _base_and_chain(work: Workflow, name: str, waiting: tuple[str, ...]) -> tuple[Grid, list[MapFilter]]:
    """A grid, and the steps still to apply to it. Chains run on end to end, so they share one padding."""
    if name in (TOTAL, FILTERED):
        return work.grid(), work.steps(0 if name == TOTAL else None)
    product, waiting = _named(work, name, waiting), (*waiting, name)
    grid, steps = _base_and_chain(work, product.start, waiting)
    steps = [*steps, *_steps(work, product)]
    if not product.minus:
        return grid, steps
    if product.minus in (TOTAL, FILTERED, *list_products(work)) or not (
        work.resolve(product.minus).suffix or work.resolve(product.minus).is_file()
    ):
        other = work.through(*_base_and_chain(work, product.minus, waiting))
    else:
        other = read_grid(work.resolve(product.minus))
    with about(work.path):
        return difference(work.through(grid, steps), other), []


def product_grid(work: Workflow, name: str) -> Grid:
    """`total` is the grid before any filter, and `filtered` that after the survey's own chain."""
    grid = work.through(*_base_and_chain(work, name, ()))
    return replace(grid, warnings=tuple(dict.fromkeys(grid.warnings)))


def recipe(work: Workflow, name: str) -> str:
    """How a product is made, with every choice filled in: `total, then rtp:inc=-31,dec=0.6`."""
    if name in (TOTAL, FILTERED):
        return " ".join(map(str, work.steps(0 if name == TOTAL else None))) or "no filter"
    product = _named(work, name, ())
    text = ", then ".join([product.start, *map(str, _steps(work, product))])
    return f"{text}, less {product.minus}" if product.minus else text


def part_way(work: Workflow, name: str, count: int | None) -> Workflow:
    """With that product cut short after the first `count` of its filters."""
    product = _named(work, name, ())
    cut = replace(product, filters=product.filters[:count], minus="")
    return replace(work, survey=replace(work.survey, products=work.survey.products | {name: cut}))
