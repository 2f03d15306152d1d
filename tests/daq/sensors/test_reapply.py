import math

import numpy as np
import pytest

from daq.bench import load_bench
from daq.calibration.fitting import fit_calibration
from daq.calibration.reapply import recalibrate
from daq.errors import DaqError
from daq.run.format import Channel, Mark, Stream, to_json
from daq.run.reader import open_run
from daq.run.writer import RunWriter

BENCH = """
[instruments.a]
driver = "keysight-34972a"
[instruments.b]
driver = "keysight-34972a"
[channels]
block = { instrument = "a", input = "101", sensor = "pt100" }
T = { instrument = "b", input = "101", sensor = "thermocouple", type = "T", cold_junction = "block" }
U = { instrument = "b", input = "102", sensor = "hot-wire", A = 2, B = 2, n = 0.5 }
"""
NAN = math.nan


def calibration(folder, kind, text, **options):
    (folder / "points.csv").write_text(text)
    path = folder / f"{kind}.json"
    path.write_bytes(to_json(fit_calibration(kind, folder / "points.csv", **options).to_dict()))
    return path


@pytest.fixture
def wire(tmp_path):
    """E² = 2 + √U"""
    rows = "".join(f"{u},{math.sqrt(2 + math.sqrt(u))}\n" for u in (1, 4, 9, 16))
    return calibration(tmp_path, "hot-wire", "U [m/s],E [V]\n" + rows, exponent=0.5, reference_accuracy="1 %")


@pytest.fixture
def offset(tmp_path):
    return calibration(tmp_path, "correction", "reading [degC],true [degC]\n-5,-4.1\n9,10.1\n", degree=0)


def write_run(folder, ending="stopped"):
    (folder / "bench.toml").write_text(BENCH)
    bench = load_bench(folder / "bench.toml")
    with RunWriter.create(folder / "old", bench.streams(), details=bench.record()) as writer:
        writer.append("a", 0, [0], raw=[100], stamp=10**18)
        writer.append("b", 0, [0, 1], raw=[0, 2], flags=["", "locked"], stamp=10**18)
        writer.append("b", 1, [NAN, 12.25], raw=[NAN, 3], flags=["overload", ""])
        writer.append("b", 2, [NAN, 1], raw=[0, 2], flags=["flickering", ""])
        writer.append("b", 60, [NAN, 1], raw=[0, 2], flags=["needs-missing-channel", ""])
        writer.burst("U", 1, 100, [2, math.sqrt(5)], [1, 2.25], step="x")
        writer.mark(Mark("point", 0, 2))
        writer.close(ending)
    return folder / "old"


def test_a_later_calibration_makes_a_new_run(cli, tmp_path, wire, offset):
    path = write_run(tmp_path)
    before = {file: file.read_bytes() for file in open_run(path).files}
    done = cli(
        "calibrate", "apply", path, "--use", f"U={wire}", "--use", f"block={offset}", "--out", tmp_path / "n"
    )
    assert "T: 1 values, changed by +1 degC" in done.out
    assert {file: file.read_bytes() for file in before} == before
    wire.unlink()
    old, new = open_run(path), open_run(tmp_path / "n")
    assert new.series("U")[1] == pytest.approx([4, 49, 4, 4])
    assert list(new.flags("U")) == ["locked", "outside-calibration", "", ""]
    assert new.series("T")[1] == pytest.approx([274.15, NAN, NAN, NAN], nan_ok=True)
    assert list(new.flags("T")) == list(old.flags("T"))
    assert (new.bursts[0].values, new.bursts[0].step) == (pytest.approx([4, 9]), "x")
    assert (new.marks, new.ending, new.warnings) == (old.marks, "stopped", [])
    assert new.timestamps("U")[0] == old.timestamps("U")[0]
    assert np.array_equal(new.raw("U"), old.raw("U"))
    assert max(term.u for term in new.error_terms("U", 0, 0)) == pytest.approx(0.04 / math.sqrt(3))
    assert math.hypot(*(t.u for t in new.error_terms("T"))) == pytest.approx(math.sqrt(0.03), rel=1e-3)


def test_an_edited_bench_file_and_a_run_that_was_cut_short(tmp_path, wire):
    path, bench = write_run(tmp_path, None), tmp_path / "bench.toml"
    with pytest.raises(DaqError, match="nothing would change"):
        recalibrate(path, tmp_path / "new", bench=bench)
    bench.write_text(BENCH.replace('"102"', '"103"'))
    with pytest.raises(DaqError, match="the run holds"):
        recalibrate(path, tmp_path / "new", bench=bench)
    bench.write_text(BENCH.replace("A = 2, B = 2, n = 0.5", f'calibration = "{wire.name}", unit = "cm/s"'))
    done = recalibrate(path, tmp_path / "new", bench=bench)
    assert (len(done.changes), done.run.ending) == (1, "cut-short")
    assert done.run.table()["U"][0] == pytest.approx(400)


def test_an_imported_run(tmp_path, wire, offset):
    channels = [Channel.declare("E", "mV"), Channel.declare("T", "degC")]
    with RunWriter.create(tmp_path / "old", [Stream("log", channels, stamps="none")]) as writer:
        writer.extend("log", [0, 1], {"E": [2000, NAN], "T": [1, 2]})
    new = recalibrate(tmp_path / "old", tmp_path / "new", {"E": wire, "T": offset}).run
    assert (new.series("E")[1][0], new.unit("E"), new.raw("E")[1][0]) == (pytest.approx(4), "m/s", 2)
    assert list(new.table()["T"]) == pytest.approx([2, 3])
    again = recalibrate(new, tmp_path / "again", {"T": offset}).run
    assert list(again.table()["T"]) == pytest.approx([2, 3])
    with pytest.raises(DaqError, match="calibration takes V"):
        recalibrate(new, tmp_path / "wrong", {"T": wire})


@pytest.mark.parametrize(
    ("channel", "out", "message"),
    [
        ("U", "old", "never overwritten"),
        ("U", "old/new", "inside"),
        ("u", "new", "'U'"),
        ("T", "new", "cannot use"),
    ],
)
def test_mistakes_write_nothing(tmp_path, wire, channel, out, message):
    path = write_run(tmp_path)
    before = set(tmp_path.rglob("*"))
    with pytest.raises(DaqError, match=message):
        recalibrate(path, tmp_path / out, {channel: wire})
    assert set(tmp_path.rglob("*")) == before


def test_a_calibration_of_simulated_points_never_converts_a_real_signal(cli, tmp_path):
    path, bench = write_run(tmp_path), tmp_path / "bench.toml"
    points = "".join(f"{u},{math.sqrt(2 + math.sqrt(u))},simulated\n" for u in (1, 4, 9, 16))
    wire = calibration(tmp_path, "hot-wire", "U [m/s],E [V],flags\n" + points, exponent=0.5)
    bench.write_text(BENCH.replace("A = 2, B = 2, n = 0.5", f'calibration = "{wire.name}"'))
    for command in (
        ["check", bench],
        ["acquire", bench, "--out", tmp_path / "new"],
        ["calibrate", "apply", path, "--bench", bench, "--out", tmp_path / "new"],
        ["calibrate", "apply", path, "--use", f"U={wire}", "--out", tmp_path / "new"],
    ):
        done = cli(*command)
        assert (done.code, "simulated points" in done.err, (tmp_path / "new").exists()) == (1, True, False)
    assert cli("check", bench, "--simulate").code == 0
