import csv
import json
import math
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.run import Channel, RunError, RunWriter, Stream, open_run, writer
from daq.run.storage import write_whole
from daq.run.table import align

STREAMS = [
    Stream("scanner", [Channel.declare("T", "degC", raw_unit="V"), Channel.declare("=G, in", "mL/min")], 1.0),
    Stream("aux", [Channel.declare("p", "kPa")], 2.0),
]
NOON = 1_700_000_000 * 10**9


def write(folder, rows=5, ending="finished"):
    out = RunWriter.create(folder, STREAMS)
    for t in range(rows):
        out.append("scanner", t, [20.0 + t, 60.0], raw=[1e-3, math.nan], stamp=NOON + t * 10**9)
        if t % 2 == 0:
            out.append("aux", t + 0.01, [101.0 + t], stamp=NOON + t * 10**9)
    out.close(ending)
    return folder / "readings" / "1-scanner.csv"


def test_the_files_are_plain_csv_that_needs_no_phasebench(tmp_path):
    with write(tmp_path).open(newline="", encoding="utf-8") as file:
        heading, first, *_ = csv.reader(file)
    assert heading == [
        "row", "timestamp", "t [s]", "took [s]", "T [degC]", "T raw [V]", "T flags",
        "'=G, in [mL/min]", "'=G, in flags",
    ]  # fmt: skip
    assert first == ["1", "2023-11-14T22:13:20.000000000Z", "0.0", "", "20.0", "0.001", "", "60.0", ""]


def test_a_simulated_run_kept_from_format_1_still_reads():
    run = open_run(Path(__file__).parent / "fixtures" / "version-1")
    assert (run.ending, run.simulated, run.warnings) == ("finished", True, [])
    assert run.series("T_wall")[1] == pytest.approx([330.0, 330.1, 330.2, 330.3])
    assert run.flags("T_in").tolist() == ["", "", "", "overload"]
    assert [(m.name, m.start, m.end, m.values) for m in run.marks] == [("point", 1, 3, {"heater": 12})]
    assert run.bursts[0].values.mean() == pytest.approx(0.5, abs=1e-4)
    assert [(term.source, term.u) for term in run.error_terms("T_in")] == [("T_in", pytest.approx(0.1))]


def test_a_table_has_every_reading_once_and_invents_none(tmp_path):
    write(tmp_path)
    table = open_run(tmp_path).table(si=True)
    assert table["t"].tolist() == [0, 1, 2, 3, 4]
    assert table["T"].tolist() == pytest.approx([293.15, 294.15, 295.15, 296.15, 297.15])
    np.testing.assert_array_equal(table["p"], [101e3, np.nan, 103e3, np.nan, 105e3])


@given(st.lists(st.lists(st.floats(0, 20), max_size=12, unique=True).map(sorted), min_size=2, max_size=4))
def test_aligning_never_drops_a_sample_or_moves_it_far(streams):
    t, places = align([np.array(times) for times in streams], 0.5)
    for times, place in zip(streams, places, strict=True):
        assert len(set(place)) == len(times)
        assert (np.abs(t[place] - times) <= 0.5).all()


@settings(max_examples=8)
@given(st.lists(st.floats(), min_size=50, max_size=100))
def test_any_number_reads_back_exactly(tmp_path_factory, values):
    folder = tmp_path_factory.mktemp("run")
    with RunWriter.create(folder, [Stream("s", [Channel("x")])]) as out:
        for t, value in enumerate(values):
            out.append("s", t, [value])
        out.extend("s", np.arange(len(values)) + 100, {"x": values})
    run = open_run(folder)
    np.testing.assert_array_equal(
        run.series("x")[1], 2 * [v if math.isfinite(v) else math.nan for v in values]
    )
    assert run.flags("x").tolist() == 2 * ["" if math.isfinite(v) else "missing" for v in values]


@pytest.mark.parametrize("flags", [["Open, TC", "", None, "held"], {3: "held", 0: "Open, TC", 1: "?"}])
def test_flags_given_as_a_column_become_plain_words(tmp_path, flags):
    with RunWriter.create(tmp_path, [Stream("s", [Channel("x")])]) as out:
        out.extend("s", [0, 1, 2, 3], {"x": [math.nan, math.nan, 1, 2]}, flags={"x": flags})
    assert open_run(tmp_path).flags("x").tolist() == ["open tc", "missing", "", "held"]


def test_a_file_cut_at_any_byte_gives_only_whole_rows(tmp_path):
    path = write(tmp_path, rows=3, ending=None)
    whole = path.read_bytes()
    for size in range(0, len(whole), 3):
        path.write_bytes(whole[:size])
        run = open_run(tmp_path)
        assert run.series("T")[1].tolist() == [293.15, 294.15][: max(whole[:size].count(b"\n") - 1, 0)]
    assert run.ending == "cut-short"
    assert "cut short" in run.warnings[0]


@pytest.mark.parametrize("tail", [b"6,2023-11-14T22:13:25.000000000Z,5.0,,2", b"\0" * 4096])
def test_what_a_power_cut_left_is_set_aside_on_resuming(tmp_path, tail):
    path = write(tmp_path, ending=None)
    path.write_bytes(path.read_bytes() + tail)
    with RunWriter.resume(tmp_path) as out:
        out.append("scanner", 9, [29.0, 60.0])
    run = open_run(tmp_path)
    assert run.rows("scanner").column("row").tolist() == [1, 2, 3, 4, 5, 6]
    assert (run.warnings, run.events[0].kind) == ([], "torn-line")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"22.0", b"23.0", "has been changed"),
        (b"22.0", b"2\0\0\0", "1 damaged line"),
        (b"22.0", b"2x", "1 damaged line"),
    ],
)
def test_damage_is_told_and_the_other_rows_are_kept(tmp_path, old, new, words):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"," + old + b",", b"," + new + b","))
    run = open_run(tmp_path)
    assert words in run.warnings[0]
    assert {0, 1, 3, 4} <= set(run.series("T")[0])


def test_a_newer_format_and_a_wrong_folder_are_explained(tmp_path):
    with pytest.raises(RunError, match="not a run folder"):
        open_run(tmp_path)
    write(tmp_path)
    header = json.loads((tmp_path / "run.json").read_bytes())
    (tmp_path / "run.json").write_text(json.dumps(header | {"version": 2}))
    with pytest.raises(RunError, match="Upgrade"):
        open_run(tmp_path)


def test_it_can_be_read_while_it_is_written_and_has_one_writer(tmp_path):
    with RunWriter.create(tmp_path, STREAMS) as out:
        run = open_run(tmp_path)
        feeder = threading.Thread(target=lambda: [out.append("aux", t, [t]) for t in range(5000)])
        feeder.start()
        while feeder.is_alive():
            run.refresh()
            t, p = run.series("p")
            assert t.tolist() == (p / 1000).tolist() == list(range(len(t)))
        assert run.ending == "running"
        for second in (lambda: RunWriter.resume(tmp_path), lambda: RunWriter.create(tmp_path, STREAMS)):
            with pytest.raises(RunError, match="being written by another process"):
                second()
    run.refresh()
    assert (len(run.series("p")[0]), run.ending, run.warnings) == (5000, "finished", [])


def test_rows_are_forced_to_the_disk_without_being_asked(tmp_path, monkeypatch):
    synced, fsync = threading.Event(), os.fsync
    with RunWriter.create(tmp_path, STREAMS) as out:
        path = tmp_path / "readings" / "2-aux.csv"

        def watch(descriptor):
            fsync(descriptor)
            if os.path.samestat(os.fstat(descriptor), path.stat()) and path.read_bytes().count(b"\n") == 2:
                synced.set()

        monkeypatch.setattr(os, "fsync", watch)
        out.append("aux", 0, [1.0])
        assert synced.wait(60)
    assert writer.SYNC_INTERVAL <= 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a process's file size")
def test_the_system_itself_refusing_writes_half_way_through_a_line(tmp_path):
    script = """if True:
        import resource, sys
        from daq.run import Channel, RunWriter, Stream
        out = RunWriter.create(sys.argv[1], [Stream("s", [Channel("x")])])
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, before[1]))
        stored = sum(out.append("s", t, [t]) for t in range(100))
        assert 0 < stored == out.stored("s") < 100 and out.trouble
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        out.close()
    """
    subprocess.run([sys.executable, "-B", "-c", script, tmp_path], check=True)
    run = open_run(tmp_path)
    assert (run.series("x")[1].tolist(), run.warnings) == (list(range(100)), [])


def test_a_new_file_waits_for_a_virus_scanner_to_let_go_of_it(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], Path.replace

    def scanned(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", scanned)
    write_whole(tmp_path / "run.json", b"whole")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"whole"]
