import json
import subprocess
import sys

import numpy as np
import pytest


def sshape(*arguments):
    return subprocess.check_output([sys.executable, "-m", "sshape", *arguments], text=True)


def test_it_is_a_command(tmp_path):
    volume = np.linspace(0, 50, 101)
    ph = 7 + 4 * np.tanh(volume - 25) + np.random.default_rng(0).normal(0, 0.03, 101)
    np.savetxt(path := tmp_path / "a.csv", np.c_[volume, ph], "%.3f", ",", header="mL,pH")
    assert "titration" in sshape("--help")
    (curve,) = json.loads(sshape("titration", path, "--titrant", "0.2", "--json"))["curves"]
    assert (curve["volume"], curve["amount"]) == pytest.approx((25, 5), rel=0.01)
