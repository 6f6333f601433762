"""What every assay does alike."""

import pickle
import warnings
from itertools import permutations
from pathlib import Path

import pandas as pd
import pytest

import sshape
from paths import EXAMPLES

FILES = {"dose": "screen", "standards": "elisa", "qpcr": "expression", "melt": "melt"}
FILES = {name: EXAMPLES / f"{file}.csv" for name, file in FILES.items()}


@pytest.mark.parametrize("name", FILES)
def test_a_path_a_frame_a_pickle_and_the_command_agree(cli, name):
    table = sshape.analyse(name, FILES[name])
    outputs = "--output", "a.xlsx", "--plot", "a.png", "--report", "a.html", "--fitted", "a.csv"
    assert (
        cli(name, FILES[name], "--json", "--jobs", 1, *outputs).json["curves"]
        == table.to_dict()["curves"]
    )
    assert all(Path(path).stat().st_size > 500 for path in outputs[1::2])
    assert pickle.loads(pickle.dumps(table)).summary() == table.summary()
    assert sshape.analyse(name, pd.read_csv(FILES[name])).summary() == table.summary()


@pytest.mark.parametrize(
    ("name", "other"), [pair for pair in permutations(FILES, 2) if pair != ("dose", "standards")]
)
def test_another_kind_of_file_is_refused_or_warned_of(name, other):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((sshape.InputError, UserWarning), match=r"x should be|no samples"):
            sshape.analyse(name, FILES[other])
