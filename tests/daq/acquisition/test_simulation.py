import numpy as np
import pytest

from daq.acquisition.engine import acquire
from daq.acquisition.steps import Step
from daq.clock import VirtualClock
from daq.errors import DaqError
from daq.simulation.probe import Probe
from tests.daq.acquisition.lab import FULL, METER, SCANNER, Lab, Ramps, with_key

NOISY = with_key(SCANNER, "channels.T_in", 'accuracy = "0.3 K"').replace("noise = 0", 'noise = "0.02 K"')
BALANCE = """
[instruments.balance]
driver = "mt-sics"
[channels.m]
instrument = "balance"
input = "mass"
sensor = "weighing"
"""


def test_the_plant_comes_back_through_sensor_wire_and_file(tmp_path):
    lab = Lab(tmp_path, FULL, Ramps(T_in=lambda t: 373.15 + 0 * t))
    run = lab.run(10)
    assert (run.ending, run.simulated, run.warnings) == ("finished", True, [])
    assert run.series("G")[0].tolist() == list(range(11))
    assert not run.table().isna().any(axis=None)
    lab.assert_true_to_the_plant(run)
    # NIST Monograph 175: type T gives 4.279 mV at 100 degC.
    assert run.raw("T_in")[1] == pytest.approx(3 * 4.279e-3, abs=2e-6)
    assert run.header["instruments"]["scanner"]["model"] == "34972A"


def test_a_seed_fixes_every_byte(tmp_path):
    def readings(name, **seeds):
        return [path.read_bytes() for path in Lab(tmp_path / name, NOISY, **seeds).run(8).files[1:]]

    assert readings("a", seed=3) == readings("b", seed=3)
    assert readings("c", seed=3) != readings("d", seed=4) != readings("e", seed=4, noise_seed=1)


def test_biases_fill_the_stated_limit_and_noise_has_the_stated_size(tmp_path):
    channel = Lab(tmp_path, NOISY).bench.channels["T_in"]
    plant, t = Ramps(T_in=lambda t: 300.0), np.arange(400.0)
    errors = np.array(
        [channel.sensor.convert(Probe(channel, plant, s, s).signal(t)).values - 300 for s in range(200)]
    )
    assert 0.28 < np.abs(errors.mean(axis=1)).max() < 0.304
    assert errors.mean(axis=1).std() == pytest.approx(0.3 / 3**0.5, rel=0.1)
    assert errors.std(axis=1).mean() == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize("vessel", ["filling", "draining"])
def test_a_balance_gathers_the_flow(tmp_path, vessel):
    run = Lab(tmp_path, BALANCE + f'vessel = "{vessel}"', Ramps(m=lambda t: 2e-3)).run(15)
    assert run.series("m")[1][10:] == pytest.approx(2e-3, rel=3e-3)
    assert abs(np.diff(run.raw("m")[1]).mean()) == pytest.approx(2e-3, rel=3e-3)


def test_a_bare_bench_reads_plausible_values_and_follows_its_steps(tmp_path):
    lab = Lab(tmp_path, FULL.replace("above =", "below =") + BALANCE)
    steps = [Step("one", set={"heater": 12.0, "G": 3e-6}, settle=10, hold=2)]
    run = acquire(lab.path, lab.out, steps=steps, simulate=True, clock=VirtualClock())
    last = run.table(si=True).iloc[-1]
    assert run.ending == "finished"
    assert (last["V"], last["G"], last["T_in"]) == pytest.approx((12, 3e-6, 293.15), rel=1e-3)
    assert last["T_wall"] > 393.15
    assert last["m"] > 0


def test_a_mistake_in_the_plant_is_not_taken_for_a_dead_sensor(tmp_path):
    with pytest.raises(ZeroDivisionError):
        Lab(tmp_path, METER, Ramps(G=lambda t: 1e-6 / (3 - int(t)))).run(100)


def test_simulation_is_never_a_fallback(tmp_path):
    lab = Lab(tmp_path)
    with pytest.raises(DaqError, match=r"instruments\.scanner\.address is missing"):
        acquire(lab.path, lab.out, duration=1)
    with pytest.raises(DaqError, match="simulation only"):
        acquire(lab.path, lab.out, duration=1, clock=VirtualClock())
    assert not lab.out.exists()
