"""From a run to points: windows, channels and faults."""

import numpy as np
import pytest

from daq import DaqError
from rigs import RigError, Variable, reduce


def test_each_plateau_of_a_bare_run_is_a_point(rig, logged):
    results = reduce(rig, logged())
    assert results["Q"] == pytest.approx([10, 20, 40], abs=0.01)
    assert results["G"] == pytest.approx(2, rel=2e-3)
    assert set(results.text("unstated")) == {"Q T_hot T_cold"}
    assert any("No accuracy is stated" in warning for warning in results.warnings)


def test_the_user_overrides_the_window(rig, logged, write):
    logged()
    campaign = write(
        "campaign.toml",
        """run = "run"
        point = [{ plateau = 2 }, { window = ["80 min", "90 min"] }, { window = [1800, 2000] }, {}]""",
    )
    results = reduce(rig, campaign)
    assert results["Q"] == pytest.approx([20, 40, 20, 40], abs=0.5)
    assert list(results.text("flags"))[:2] == ["", ""]
    assert results.flagged("drifting")[2] and results.flagged("several-plateaus")[3]
    assert results.fits["G"]["left_out"] == ["point 3", "point 4"]


def test_the_user_says_what_counts_as_steady(rig, logged, write):
    logged()
    text = 'run = "run"\nsteady = { tolerance = { T_hot = "5 degC" } }\npoint = [{ window = [1810, 2000] }]'
    assert not reduce(rig, write("campaign.toml", text)).flagged("drifting")[0]
    assert reduce(rig, write("campaign.toml", text.replace("5 degC", "1 degC"))).flagged("drifting")[0]


def test_a_systematic_error_does_not_average_away_and_a_shared_one_cancels(rig, logged, write):
    logged()
    point = '[[point]]\nrun = "run"\nplateau = 1\n'
    apart = write(
        "apart.toml",
        'accuracy = { T_hot = { standard = "0.1 K" }, T_cold = { standard = "0.1 K" } }\n' + point,
    )
    shared = write("shared.toml", apart.read_text().replace('K" }', 'K", shared = "bath" }'))
    assert reduce(rig, apart)["u_G"] == pytest.approx(2 * 0.1 * 2**0.5 / 5, rel=0.01)
    assert reduce(rig, shared)["u_G"] < 2e-3


def test_a_loggers_channels_are_mapped_to_inputs(rig, logged, write):
    logged(lambda frame: frame.set_axis(["t [s]", "CH1", "CH2 [degC]", "CH3 [degC]"], axis=1))
    text = 'run = "run"\nchannels = { Q = QQ, T_hot = "CH2", T_cold = "CH3" }\npoint = [{ plateau = 3 }]'
    with pytest.raises(RigError, match="has no unit"):
        reduce(rig, write("campaign.toml", text.replace("QQ", '"CH1"')))
    with pytest.raises(DaqError, match="no channel 'CH11'"):
        reduce(rig, write("campaign.toml", text.replace("QQ", '"CH11"')))
    results = reduce(rig, write("campaign.toml", text.replace("QQ", '{ channel = "CH1", unit = "kcal/h" }')))
    assert results["G"] == pytest.approx(2 * 1.163, rel=2e-3)


def test_a_difference_logged_in_celsius_is_not_shifted(rig, logged):
    rig = rig.replace(
        inputs={"Q": "W", "T_hot": Variable("K", difference=True)},
        formulas=[lambda Q, T_hot: {"G": Q / T_hot}],
    )
    assert reduce(rig, logged())["T_hot"] == pytest.approx([25, 30, 40], abs=0.01)


def test_spikes_and_gaps_are_reported_and_a_dead_sensor_gets_no_stand_in(rig, logged, write):
    def spoil(frame):
        frame.loc[800, "T_hot [degC]"] = 900
        frame.loc[1700:1710, "Q [W]"] = np.nan
        frame.loc[2000:, "T_cold [degC]"] = np.nan
        return frame

    logged(spoil)
    campaign = """run = "run"
    constants = { T_cold = "20 degC" }
    point = [{ window = [1200, 1790] }, { window = [3000, 3590] }, { window = [4800, 5390] }]"""
    results = reduce(rig, write("campaign.toml", campaign))
    assert list(results.text("flags")) == ["spikes", "missing-readings", "no-readings"]
    assert results["G"][:2] == pytest.approx(2, rel=2e-3)
    assert np.isnan([results["G"][2], results["T_cold"][2]]).all()


def test_a_run_that_never_settles_is_not_fitted(rig, logged):
    results = reduce(rig, logged(lambda frame: frame.iloc[:100]))
    assert results.flagged("not-steady")[0] and results.text("doubtful")[0].split()[-1] == "all"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('point = [{ run = "run", plateau = 9 }]', "has no plateau 9. Its plateaus are 1: "),
        ('point = [{ run = "run", window = ["5 h", "6 h"] }]', "The run lasts 5398 s"),
        ('point = [{ run = "run", windw = [1, 2] }]', "Did you mean 'window'"),
        ("point = [{ values = { T_hoot = 300 } }]", "Did you mean 'T_hot'"),
        ('point = [{ values = { Q = "3 m" } }]', "cannot convert m to W"),
        ('point = [{ name = "a" }, { name = "a" }]', "two points are named 'a'"),
        ('accuracy = { q = "1 %" }\npoint = [{}]', "Did you mean 'Q'"),
        ("format = 99", "newer phasebench"),
        ("", "nothing to reduce"),
    ],
)
def test_a_mistake_in_a_campaign_is_named(rig, logged, write, text, message):
    logged()
    with pytest.raises((RigError, DaqError), match="campaign.toml") as error:  # noqa: RUF043
        reduce(rig, write("campaign.toml", text))
    assert message in str(error.value)
