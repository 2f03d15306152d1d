import hashlib
import json

import numpy as np
import pytest
from openpyxl import load_workbook

from daq.errors import DaqError
from daq.export import export_run
from daq.importing import import_file
from daq.run import Channel, RunWriter, Stream, open_run

LOG = "time;T (°C);dT (°C);Comment\n16.03.2024 10:00:00;20,5;2;=start\n16.03.2024 10:00:02;OVER;3;\n"


@pytest.fixture
def simulated(tmp_path):
    """Two instruments at different rates, a fault and a note."""
    streams = [
        Stream("fast", [Channel.declare("=T in", "degC", raw_unit="V")], 1.0),
        Stream("slow", [Channel.declare("G", "mL/min")], 2.0),
    ]
    with RunWriter.create(tmp_path / "sim", streams, simulated=True) as writer:
        for t, value, flag in ((0, 20.0, ""), (1, np.nan, "timeout"), (2, 21.0, "")):
            writer.append("fast", t, [value], stamp=t * 10**9, raw=[0.001], flags=[flag])
        for t in (0, 2):
            writer.append("slow", t, [60.0], stamp=t * 10**9)
        writer.event("note", "=cmd|calc", t=1.2)
    return tmp_path / "sim"


def test_import_then_export(cli, save, tmp_path):
    source = save(LOG)
    outcome = cli("import", source, "--out", tmp_path / "run", "--decimal", "comma")
    assert (outcome.code, outcome.out) == (0, "")
    assert "line 3: T reads overload" in outcome.err
    assert cli("export", tmp_path / "run", "--out", tmp_path / "out.csv").code == 0
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "timestamp,t [s],T [degC],dT [degC],flags,notes",
        "2024-03-16T10:00:00,0,20.5,2,,'=start",
        "2024-03-16T10:00:02,2,,3,T:overload,",
    ]
    record = json.loads((tmp_path / "out.csv.json").read_bytes())
    assert record["source"]["sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    assert record["source"]["options"] == {"decimal": "comma"}
    digest = hashlib.sha256((tmp_path / "run" / "run.json").read_bytes()).hexdigest()
    assert digest in [entry["sha256"] for entry in record["inputs"]]


def test_a_difference_of_temperature_is_not_shifted(save, tmp_path):
    frame = export_run(import_file(save(LOG), tmp_path / "run"), tmp_path / "si.csv", si=True)
    assert (frame["T"][0], frame["dT"][0]) == (pytest.approx(293.65), 2)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_an_export_says_that_it_is_simulated_and_imports_again(simulated, tmp_path, ending):
    export_run(simulated, tmp_path / "first.csv")
    assert (tmp_path / "first.csv").read_text().splitlines() == [
        "timestamp,t [s],'=T in [degC],G [mL/min],flags,notes",
        "1970-01-01T00:00:00Z,0,20,60,simulated,",
        "1970-01-01T00:00:01Z,1,,,simulated =T_in:timeout,'=cmd|calc",
        "1970-01-01T00:00:02Z,2,21,60,simulated,",
    ]
    export_run(simulated, tmp_path / f"out.{ending}")
    again = import_file(tmp_path / f"out.{ending}", tmp_path / "again")
    assert again.simulated
    export_run(again, tmp_path / "second.csv")
    assert (tmp_path / "second.csv").read_bytes() == (tmp_path / "first.csv").read_bytes()


def test_a_workbook_has_no_formulas_and_carries_its_record(simulated, tmp_path):
    export_run(simulated, tmp_path / "out.xlsx", raw=True)
    book = load_workbook(tmp_path / "out.xlsx")
    assert [cell.value for cell in book["data"][1]][2:4] == ["=T in [degC]", "=T in_raw [V]"]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert ("simulated", "true") in book["about"].values


def test_nothing_but_an_unchanged_export_is_overwritten(cli, save, tmp_path):
    source, run, out = save(LOG), tmp_path / "run", tmp_path / "out.csv"
    import_file(source, run)
    export_run(run, out)
    export_run(run, out, si=True)
    out.write_text("edited by hand")
    files = [source, out, *open_run(run).files]
    before = [path.read_bytes() for path in files]
    for target in (source, out, files[-1]):
        assert cli("export", run, "--out", target).code == 1
    for target in (run, source, source.parent):
        assert cli("import", source, "--out", target).code == 1
    assert [path.read_bytes() for path in files] == before


def test_a_table_with_no_times_is_never_given_any(save, tmp_path):
    source = save("clock [min],x\n0,1\n2,2\n")
    with pytest.raises(DaqError, match=r"--time.*--interval"):
        import_file(source, tmp_path / "a")
    assert not (tmp_path / "a").exists()
    assert list(import_file(source, tmp_path / "a", time="clock").series("x")[0]) == [0, 120]
    assert list(import_file(source, tmp_path / "b", interval="250 ms").series("x")[0]) == [0, 0.25]


def test_newest_first_is_turned_round(save, tmp_path):
    run = import_file(save("time,x\n10:00:05,2\n10:00:00,1\n"), tmp_path / "run")
    assert [list(part) for part in run.series("x")] == [[0, 5], [1, 2]]


def test_doubts_are_recorded_with_the_run(save, tmp_path):
    run = import_file(save("t [s],x [blips]\n0,1\n5,oops\n3,2\n,4\n"), tmp_path / "run")
    said = " ".join(run.header["source"]["warnings"])
    for words in (
        "line 3: x holds 'oops'",
        "line 4: the time goes back by 2 s",
        "line 5: 1 row(s) with no time",
        "'blips'",
    ):
        assert words in said
    assert list(run.flags("x")) == ["", "unreadable", ""]


def test_a_number_written_another_way_stops_the_import(save, tmp_path):
    with pytest.raises(DaqError, match=r"line 4: x holds '3,5'"):
        import_file(save("t [s];x\n0;1.5\n1;2.5\n2;3,5\n"), tmp_path / "run")


def test_an_import_that_fails_leaves_no_half_run(save, tmp_path, monkeypatch):
    def full(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(RunWriter, "extend", full)
    with pytest.raises(OSError, match="No space"):
        import_file(save(LOG), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_si_values_carry_no_noise_from_their_conversion(tmp_path):
    (tmp_path / "log.csv").write_text(
        "t [s],G [mL/min],T [degC],p [Pa]\n0,60,20.2,0.1234567890123456\n1,0,,1\n"
    )
    export_run(import_file(tmp_path / "log.csv", tmp_path / "run"), tmp_path / "si.csv", si=True)
    rows = [line.split(",")[2:5] for line in (tmp_path / "si.csv").read_text().splitlines()[1:]]
    assert [float(cell) for cell in rows[0]] == [1e-6, 293.35, 0.1234567890123456]
    assert rows[1] == ["0", "", "1"]
