"""ModEM's data and models as formats of the registry, so that they can be described, and converted to tables."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import BY_SIGNATURE, Format, ReadOptions
from mtcore.formats.files import head_text
from mtcore.formats.modem.data import COMPONENTS, DataFile, is_data, read_data_file
from mtcore.formats.modem.model import ModelFile, read_model_file
from mtcore.formats.modem.stations import stations_of
from mtcore.formats.table_writer import TABLE_SUFFIXES, write_table
from mtcore.formats.transfer.columns import transfer_columns
from mtcore.transfer import TransferFunction

_MODEL_HEAD = re.compile(r"[^\n]*\n\s*(?:\d+[ \t,]+){3}0[ \t,]*(LOGE|LOG10|LINEAR)?\s*\n", re.IGNORECASE)
_COVARIANCE_HEAD = re.compile(rb"(\+-+\+\s+)?\| [^\n]*model covariance", re.IGNORECASE)
_LEAST_AIR = 0.99e10  # ohm m


@dataclass(frozen=True)
class Sites:
    """A file of data or responses, with its sites as transfer functions."""

    file: DataFile
    stations: list[TransferFunction]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.file.notes


def _read_sites(path: Path) -> Sites:
    file = read_data_file(path)
    return Sites(file, stations_of(file, path))


def _describe_sites(sites: Sites) -> dict[str, Any]:
    file = sites.file
    present = {row.element for row in file.rows}
    return {
        "latitude": round(float(np.median([tf.latitude for tf in sites.stations])), 5),
        "longitude": round(float(np.median([tf.longitude for tf in sites.stations])), 5),
        "sites": len(sites.stations),
        "extent_m": np.ptp(file.sites, axis=0).round(),
        "periods": len(file.periods),
        "period_range_s": file.periods[[0, -1]],
        "elements": [name.lower() for name, element in COMPONENTS.items() if element in present],
        "has_errors": any(np.isfinite(row.error) for row in file.rows),
        "sign": "exp(-iwt)" if file.blocks[0].minus else "exp(+iwt)",
    }


def _is_model(path: Path, head: bytes) -> bool:
    """Without the name of a scale, its second line is four numbers, as in many a table."""
    found = _MODEL_HEAD.match(head_text(head))
    return bool(found and (found[1] or path.suffix.lower() in (".ws", ".rho")))


def _refuse_covariance(path: Path, options: ReadOptions) -> None:
    raise SfericError("is ModEM's covariance, which holds neither data nor a model; give one of those", path)


def _describe_model(model: ModelFile) -> dict[str, Any]:
    widths, air = (model.dx, model.dy, model.dz), model.resistivity >= _LEAST_AIR
    ground = model.resistivity[~air]
    return {
        "cells": model.resistivity.shape,
        "smallest_cell_m": [each.min() for each in widths],
        "extent_m": [each.sum().round() for each in widths],
        "origin_m": model.origin,
        "air_cells": air.sum(),
        "resistivity_ohm_m": [float(f"{end(ground):.4g}") for end in (np.min, np.max)] if len(ground) else None,
    }


def _write_cells(model: ModelFile, path: Path) -> None:
    """A row for the centre of each cell but those of air, in the model's own axes."""
    widths = model.dx, model.dy, model.dz
    centres = (start + np.cumsum(each) - each / 2 for start, each in zip(model.origin, widths, strict=True))
    x, y, z = np.meshgrid(*centres, indexing="ij")
    columns = {"x_m": x, "y_m": y, "z_m": z, "resistivity_ohm_m": model.resistivity}
    write_table(path, {name: values[model.resistivity < _LEAST_AIR] for name, values in columns.items()})


FORMATS = (
    Format(
        "ModEM data",
        "set of stations",
        lambda path, head: is_data(head),
        lambda path, options: _read_sites(path),
        describe=_describe_sites,
        write=lambda sites, path: write_table(path, transfer_columns(sites.stations)),
        suffixes=TABLE_SUFFIXES,
        priority=BY_SIGNATURE + 3,
    ),
    Format(
        "ModEM model",
        "3D model",
        _is_model,
        lambda path, options: read_model_file(path),
        describe=_describe_model,
        write=_write_cells,
        suffixes=TABLE_SUFFIXES,
    ),
    # Its rows of masks would pass for a time series.
    Format("ModEM covariance", "3D model", lambda path, head: bool(_COVARIANCE_HEAD.match(head)), _refuse_covariance),
)
