import shutil
from pathlib import Path

import numpy as np

from mtcore.formats.registry import read_transfer_function

SAMPLE = Path(__file__).resolve().parents[2] / "sample_data"


def test_the_sample_data_are_small_and_give_their_true_response(sferic, tmp_path):
    folder = Path(shutil.copytree(SAMPLE, tmp_path / "sample", ignore=shutil.ignore_patterns(".*", "edi", "results")))
    assert sum(file.stat().st_size for file in folder.rglob("*")) < 10e6
    assert sferic("process", folder, "--station", "S01").code == 0
    found = read_transfer_function(folder / "edi/S01.edi")
    true = read_transfer_function(folder / "truth/S01.edi").at(found.periods)
    assert np.median(np.abs(found.z[:, [0, 1], [1, 0]] / true.z[:, [0, 1], [1, 0]] - 1)) < 0.01
