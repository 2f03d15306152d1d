import json
import math
import shutil

import pytest

from daq.bench import load_bench
from daq.errors import DaqError
from daq.run import open_run
from tests.daq.acquisition.lab import FULL, WIRE, Lab, Ramps, with_key

POWER = """
[channels.I]
instrument = "supply"
input = "current"
accuracy = { standard = "0.4 %" }

[channels.Q]
sensor = "power"
voltage = "V"
current = "I"
"""


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "bench.toml"
    path.write_text(text, encoding=encoding)
    return load_bench(path)


def test_values_become_si(tmp_path):
    text = 'interval = "500 ms"\n' + with_key(FULL, "instruments.meter", 'interval = "0.5 min"')
    bench = load(tmp_path, with_key(text, "channels.G", 'steady = "0.6 mL/min"'), "utf-16")
    assert [one.interval for one in bench.instruments.values()] == [0.5, 30, 0.5]
    assert {name: c.si_unit for name, c in bench.channels.items()} == {
        "T_wall": "K",
        "T_in": "K",
        "G": "m3/s",
        "V": "V",
    }
    assert bench.channels["G"].steady.at(1.0) == pytest.approx(1e-8)
    (lock,) = bench.interlocks
    assert (lock.above, lock.below, lock.lost_after, lock.off) == (393.15, None, 5, ["heater"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[channels.G]", "[chanels.G]", ["chanels", "'channels'"]),
        ('driver = "alicat"', 'drivr = "alicat"', ["instruments.meter.drivr", "'driver'"]),
        ('"alicat"', '"alicatt"', ["instruments.meter.driver", "'alicat'"]),
        ('"alicat"', '"alicat"\nadress = "COM3"', ["instruments.meter.adress", "'address'"]),
        ('"alicat"', '"alicat"\nintervall = 2', ["instruments.meter.intervall", "'interval'"]),
        ('"alicat"', '"alicat"\ninterval = 0', ["instruments.meter.interval", "1 ms"]),
        ('"alicat"', '"alicat"\ninterval = "2 kg"', ["instruments.meter.interval", "kg"]),
        ('"alicat"', '"alicat"\ninterval = "bursts"', ["instruments.meter.interval", "no bursts"]),
        ('"alicat"', '"alicat"\nbaud = "fast"', ["instruments.meter.baud"]),
        ('instrument = "meter"', 'instrument = "metre"', ["channels.G.instrument", "'meter'"]),
        ('instrument = "meter"', 'instrumnt = "meter"', ["channels.G.instrumnt", "'instrument'"]),
        ('instrument = "meter"', "", ["channels.G.instrument", "missing"]),
        ('input = "volume_flow"', "", ["channels.G.input", "missing"]),
        ('"volume_flow"', '"flow"', ["channels.G", "volume_flow"]),
        ('"101"', '"1"', ["channels.T_in", '"101"']),
        ('"101"', '"102"', ["channels.T_in", "102"]),
        ('"mL/min"', '"degC"', ["channels.G", "unit"]),
        ('"mL/min"', '"mL/min"\nstedy = "1 %"', ["channels.G.stedy", "'steady'"]),
        ('"mL/min"', '"mL/min"\nsteady = 0.5', ["channels.G.steady", '"0.5 mL/min"']),
        ('"mL/min"', '"mL/min"\nacuracy = "1 %"', ["channels.G.acuracy", "'accuracy'"]),
        ('sensor = "thermopile"', 'senser = "thermopile"', ["channels.T_in.senser", "'sensor'"]),
        ("junctions = 3", "junction = 3", ["channels.T_in.junction", "'junctions'"]),
        ("junctions = 3", 'junctions = 3\nsteady = "1 %"', ["channels.T_in.steady", "0.05 K"]),
        ('"0 degC"', '"T_wal"', ["channels.T_in", "'T_wall'"]),
        ("[channels.G]", '[channels."=G 1"]', ["channels.=G 1", "letter"]),
        ('output = "voltage"', 'output = "volts"', ["outputs.heater.output", "'voltage'"]),
        ('max = "60 V"', "", ["outputs.heater.max", "missing"]),
        ('"60 V"', '"60 W"', ["outputs.heater.max", "W"]),
        ('channel = "T_wall"', 'channel = "T_wal"', ["interlocks.overheat.channel", "'T_wall'"]),
        ('above = "120 degC"', 'abov = "120 degC"', ["interlocks.overheat.abov", "'above'"]),
        ('above = "120 degC"', "", ["interlocks.overheat", "no limit"]),
        ('"120 degC"', "120", ["interlocks.overheat.above", '"120 degC"']),
        ('"120 degC"', '"120 degC"\nbelow = "130 degC"', ["interlocks.overheat", "Swap"]),
        ('"120 degC"', '"120 degC"\noff = "heatr"', ["interlocks.overheat.off", "'heater'"]),
        ('"120 degC"', '"120 degC"\nlost_after = 1', ["interlocks.overheat.lost_after", "1.5 s"]),
        ('channel = "T_wall"', 'channel = "u"', ["interlocks.overheat.channel", "bursts"]),
        ("[instruments.scanner]", "format = 2\n[instruments.scanner]", ["format 2", "newer"]),
    ],
)
def test_a_mistake_names_the_key_and_the_remedy(tmp_path, old, new, words):
    assert old in FULL
    with pytest.raises(DaqError) as caught:
        load(tmp_path, FULL.replace(old, new) + WIRE)
    for word in ["bench.toml", *words]:
        assert word in str(caught.value)


def test_a_copied_channel_that_keeps_its_input_is_refused(tmp_path):
    copy = '[channels.T_out]\ninstrument = "scanner"\ninput = 102\nsensor = "thermocouple"\ntype = "T"\n'
    with pytest.raises(DaqError, match=r"channels\.T_out\.input: T_wall is on input 102"):
        load(tmp_path, FULL + copy)


def test_any_value_in_any_place_is_taken_or_explained(tmp_path):
    lines = (FULL + POWER).splitlines()
    for index, line in enumerate(lines):
        for value in ("true", "[]", '""', "nan", "{ a = 1 }") if " = " in line else ():
            try:
                load(
                    tmp_path, "\n".join([*lines[:index], f"{line.split()[0]} = {value}", *lines[index + 1 :]])
                )
            except DaqError as error:
                assert "bench.toml" in str(error)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    load(tmp_path, FULL)
    with pytest.raises(DaqError, match=r"Did you mean 'bench\.toml'"):
        load_bench(tmp_path / "bnech.toml")


def test_power_is_computed_and_inherits_both_errors(tmp_path):
    text = with_key(FULL, "channels.V", 'accuracy = { standard = "0.3 %" }') + POWER
    run = Lab(tmp_path, text, Ramps(V=lambda t: 20.0, I=lambda t: 2.0)).run(5)
    assert run.series("Q")[1] == pytest.approx(run.series("V")[1] * run.series("I")[1])
    terms = {term.source: term.u for term in run.error_terms("Q", 0, 5)}
    assert terms.keys() == {"V", "I"}
    assert math.hypot(*terms.values()) / run.series("Q")[1].mean() == pytest.approx(0.005, rel=1e-4)


def test_a_run_needs_neither_its_bench_file_nor_its_driver(tmp_path):
    (tmp_path / "own.py").write_text(
        "from daq.drivers.base import Driver\nclass Gauge(Driver):\n    fields = {'p': 'Pa'}\n"
    )
    text = '[instruments.g]\ndriver = "own.py:Gauge"\n[channels.p]\ninstrument = "g"\ninput = "p"\n'
    lab = Lab(tmp_path, text + 'unit = "kPa"\naccuracy = { standard = "0.2 kPa" }', Ramps(p=lambda t: 1e5))
    lab.run(3)
    (tmp_path / "own.py").unlink()
    lab.path.unlink()
    run = open_run(shutil.move(lab.out, tmp_path / "moved"))
    assert [(term.source, term.u) for term in run.error_terms("p")] == [("p", pytest.approx(200))]
    assert json.loads((run.path / "run.json").read_bytes())["bench"]["channels"]["p"]["unit"] == "kPa"
