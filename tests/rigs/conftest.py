import numpy as np
import pandas as pd
import pytest

from daq import import_file
from rigs import Fit, Rig


def conductance(Q, T_hot, T_cold):
    return {"G": Q / (T_hot - T_cold)}


@pytest.fixture
def rig():
    """The smallest rig that has something to get wrong."""
    return Rig(
        "wall",
        inputs={"Q": "W", "T_hot": "degC", "T_cold": "degC"},
        outputs={"G": "W/K"},
        formulas=[conductance],
        fits=[Fit("G", "Q")],
    )


@pytest.fixture
def logged(tmp_path):
    """Import a logger's file of three half-hours at 10, 20 and 40 W, through a wall of 2 W/K."""

    def run(change=lambda frame: frame):
        t, rng = np.arange(0.0, 5400, 2), np.random.default_rng(1)
        Q = np.array([10.0, 20, 40])[(t // 1800).astype(int)]
        before = np.array([0.0, 10, 20])[(t // 1800).astype(int)]
        rise = (Q + (before - Q) * np.exp(-(t % 1800) / 90)) / 2
        columns = {"Q [W]": Q, "T_hot [degC]": 20 + rise, "T_cold [degC]": 20 + 0 * t}
        frame = pd.DataFrame({"t [s]": t} | {k: v + rng.normal(0, 0.02, t.size) for k, v in columns.items()})
        change(frame).to_csv(tmp_path / "log.csv", index=False)
        import_file(tmp_path / "log.csv", tmp_path / "run")
        return tmp_path / "run"

    return run


@pytest.fixture
def write(tmp_path):
    def file(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return file
