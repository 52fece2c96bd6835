"""Other programs' results, read without the product's own readers."""

import re

import numpy as np


def emtf(path):
    """Periods, Z and tipper of an EMTF Z-file."""
    text = path.read_text()
    periods = np.array(re.findall(r"period :\s*(\S+)", text), float)
    blocks = re.findall(r"Transfer Functions\n(.*?)Inverse", text, re.S)
    values = np.array([re.findall(r"-?\d*\.\d+E[-+]\d+", block) for block in blocks], float)
    rows = values.view(complex).reshape(-1, 3, 2)
    return periods, rows[:, 1:], rows[:, 0]


def birrp(path):
    """Periods and Z of a J-file."""
    lines, elements = path.read_text().splitlines(), []
    for name in ("ZXX", "ZXY", "ZYX", "ZYY"):
        first = next(i for i, line in enumerate(lines) if line.startswith(name))
        rows = np.array([line.split()[:3] for line in lines[first + 2 :][: int(lines[first + 1])]], float)
        rows = rows[rows[:, 0] > 0]
        elements.append(rows[:, 1] + 1j * rows[:, 2])
    return rows[:, 0], np.transpose(elements).reshape(-1, 2, 2)


def differences(tf, periods, z, shortest, longest):
    """Median differences of xy and yx at the reference's periods: resistivity in percent, phase in degrees.

    A period that the estimate does not reach counts as infinitely wrong.
    """
    order = np.argsort(periods)
    order = order[(periods[order] >= shortest) & (periods[order] <= longest)]
    ratio = tf.at(periods[order]).z[:, [0, 1], [1, 0]] / z[order][:, [0, 1], [1, 0]]
    rho, phase = 100 * np.abs(np.abs(ratio) ** 2 - 1), np.abs(np.angle(ratio, deg=True))
    return np.median(np.nan_to_num(rho, nan=np.inf), axis=0), np.median(np.nan_to_num(phase, nan=np.inf), axis=0)


def half_space(periods, resistivity=100.0):
    return np.sqrt(5j * resistivity / periods)[:, None, None] * np.array([[0, 1], [-1, 0]])
