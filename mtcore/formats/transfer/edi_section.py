"""The data blocks of an EDI's MTSECT: impedance, or resistivity and phase, and the tipper."""

import re
from collections.abc import Mapping, Sequence
from math import nan
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.transfer.edi_sensors import sensor_bearing
from mtcore.formats.transfer.edi_syntax import Block
from mtcore.formats.transfer.numbers import deviation, first_number, from_rho_phase, parse_floats, without_empty
from mtcore.transfer import ELEMENTS

COHERENCY_BLOCKS = {"EX": "EPREDCOH", "EY": "EPREDCOH", "HZ": "HPREDCOH"}


def damage_error(block: str, cause: str) -> SfericError:
    return SfericError(f"block >{block}: {cause}; correct it, or export the file again")


def block_numbers(name: str, text: str) -> list[float]:
    try:
        return parse_floats(text)
    except ValueError as error:
        raise damage_error(name, str(error)) from None


def _plain(name: str) -> str:
    """TXVAR.EXP, TXVAR and TX.VAR are one block."""
    return name.removesuffix(".EXP").replace(".", "")


class Section:
    """Blocks with one number for each frequency. Only those asked for are parsed. `notes` gathers warnings."""

    def __init__(
        self, blocks: Sequence[Block], empty: float, notes: list[str], sensors: Mapping[str, str] | None = None
    ) -> None:
        self._all, self._empty, self._notes, self._sensors = blocks, empty, notes, sensors or {}
        self._blocks = {_plain(block.name): block for block in reversed(blocks)}
        _, stated, text = self._blocks["FREQ"].split()
        held = len(block_numbers("FREQ", text))
        self.count = stated or held
        if 0 < held < self.count and self._all_hold(held):
            notes.append(f"block >FREQ states {stated} frequencies, but it and the data hold {held}, which are read")
            self.count = held
        frequencies = self.numbers("FREQ")
        self.periods = 1 / np.where(frequencies > 1e-30, frequencies, nan)

    def _all_hold(self, count: int) -> bool:
        """As after periods were taken out in an editor."""
        data = [block for name, block in self._blocks.items() if re.fullmatch(r"(Z..|T.)[RI]|(RHO|PHS)[XY]{2}", name)]
        return bool(data) and all(len(block.split()[2].split()) == count for block in data)

    def _numbers(self, block: Block) -> np.ndarray:
        _, stated, text = block.split()
        values = without_empty(block_numbers(block.name, text), self._empty)
        if len(values) > self.count:
            if stated is not None and stated > self.count:
                raise damage_error(block.name, f"it holds {len(values)} numbers for {self.count} frequencies")
            self._notes.append(
                f"block >{block.name} holds {len(values)} numbers for {self.count} frequencies, "
                "and the last are left out; check it"
            )
        elif "ROT" in block.name and len(set(values.tolist())) == 1:
            return np.full(self.count, values[0])
        elif len(values) == 0 and block is not self._all[-1] and not re.fullmatch(r"FREQ|Z..[RI]", block.name):
            self._notes.append(f"block >{block.name} is empty, and is taken as missing")
            return np.full(self.count, nan)
        elif len(values) < self.count:
            raise damage_error(block.name, f"it holds {len(values)} numbers for {self.count} frequencies")
        return values[: self.count]

    def numbers(self, name: str) -> np.ndarray:
        return self._numbers(self._blocks[name]) if name in self._blocks else np.full(self.count, nan)

    def _pair(self, first: str, second: str) -> tuple[np.ndarray, np.ndarray]:
        values = self.numbers(first), self.numbers(second)
        for there, absent in ((first, second), (second, first)):
            if there in self._blocks and absent not in self._blocks:
                raise damage_error(self._blocks[there].name, f"its partner >{absent} is absent")
        return values

    def _complex(self, stems: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Values and errors, with one column for each stem."""
        values, variances = [], []
        for stem in stems:
            real, imaginary = self._pair(f"{stem}R", f"{stem}I")
            values.append(real + 1j * imaginary)
            in_parts = f"{stem}VAR" not in self._blocks
            variances.append(
                self.numbers(f"{stem}RVAR") + self.numbers(f"{stem}IVAR") if in_parts else self.numbers(f"{stem}VAR")
            )
        return np.transpose(values), deviation(np.transpose(variances))

    def _rotation(self, data: Sequence[str], *usual: str) -> np.ndarray:
        """The angles that the first of the `data` blocks refers to, or else those of the first `usual` block.

        With ROT=NONE, or with no angles at all, the data are in the axes of the sensors.
        """
        block = next((self._blocks[name] for name in data if name in self._blocks), None)
        option = block.split()[0].get("ROT", "").upper() if block else ""
        fixed = 0.0 if option == "NORTH" else first_number(option)
        name = next((name for name in (_plain(option), *usual) if name in self._blocks), None)
        if block and np.isnan(fixed) and (option == "NONE" or name is None):
            fixed, notes = sensor_bearing(self._sensors)
            self._notes += notes if fixed or option == "NONE" else []
        if np.isfinite(fixed) or name is None:
            return np.full(self.count, np.nan_to_num(fixed))
        angles = self.numbers(name)
        known = angles[np.isfinite(angles)]
        return np.where(np.isfinite(angles), angles, np.median(known) if len(known) else 0.0)

    def _is_unlabelled(self, data: str, angles: str) -> bool:
        return angles not in self._blocks and data in self._blocks and "ROT" not in self._blocks[data].split()[0]

    def _from_resistivity(self) -> tuple[np.ndarray, np.ndarray]:
        """RHO.ERR has other units in each program, so errors come from those of the phase."""
        z, relative = [], []
        for element in ELEMENTS:
            name = element.upper()
            z.append(from_rho_phase(self.periods, *self._pair(f"RHO{name}", f"PHS{name}"), element))
            error = np.abs(self.numbers(f"PHS{name}ERR"))
            relative.append(np.radians(np.where(error > 0, error, deviation(self.numbers(f"PHS{name}VAR")))))
        return np.transpose(z), np.abs(np.transpose(z)) * np.transpose(relative)

    def _coherence(self, channels: Mapping[str, str]) -> np.ndarray:
        coherence = np.full((self.count, 3), nan)
        for block in self._all:
            if block.name in COHERENCY_BLOCKS.values():
                channel = channels.get(measurement_id(block.split()[0].get("MEAS1", "")))
                if channel in COHERENCY_BLOCKS:
                    try:
                        coherence[:, list(COHERENCY_BLOCKS).index(channel)] = self._numbers(block) ** 2
                    except SfericError as error:
                        self._notes.append(f"{error} (its coherence is left out)")
        return coherence

    def arrays(self, channels: Mapping[str, str]) -> dict[str, Any]:
        """The arrays of a `TransferFunction`. `channels` gives the type of each measurement ID."""
        z, z_err = self._complex([f"Z{element.upper()}" for element in ELEMENTS])
        rotation = self._rotation(("ZXYR", "ZYXR"), "ZROT")
        if not np.nan_to_num(z).any() and ("RHOXY" in self._blocks or "RHOYX" in self._blocks):
            z, z_err = self._from_resistivity()
            rotation = self._rotation(("RHOXY", "RHOYX"), "RHOROT", "ZROT")
        tipper, tipper_err = self._complex(("TX", "TY"))
        tipper_rotation = self._rotation(("TXR", "TYR"), "TROT", "ZROT", "RHOROT")
        if self._is_unlabelled("TXR", "TROT") and np.isfinite(z).any():
            tipper_rotation = rotation
        return {
            "periods": self.periods,
            "z": z.reshape(-1, 2, 2),
            "z_err": z_err.reshape(-1, 2, 2),
            "tipper": tipper,
            "tipper_err": tipper_err,
            "rotation": rotation if np.isfinite(z).any() else tipper_rotation,
            "tipper_rotation": tipper_rotation if np.isfinite(tipper).any() else rotation,
            "coherence": self._coherence(channels),
        }


def measurement_id(text: str) -> str:
    """One spelling for 0011.001 and 11.0010."""
    try:
        return repr(float(text))
    except ValueError:
        return text.upper()
