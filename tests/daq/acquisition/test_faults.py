"""Faults under a whole run. No value may land on another channel or time, and the link must return."""

import errno
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from daq.acquisition import journal, session
from daq.acquisition.steps import BurstRequest, Step
from daq.clock import Clock
from daq.errors import DaqError
from daq.run import open_run
from daq.run.storage import AppendFile
from tests.daq.acquisition.lab import FULL, HEATER, METER, SCANNER, WIRE, Lab, Ramps, event, kinds, with_key

CHANNEL = {"scanner": "T_in", "meter": "G"}


def lost(run, channel):
    t, values = run.series(channel)
    return dict(zip(t[np.isnan(values)].tolist(), run.flags(channel)[np.isnan(values)], strict=True))


def spoil(lab, t, instrument, fault, **options):
    """Only the spoilt sweep has a short timeout, so that a machine that stalls fails no other."""

    def begin():
        lab[instrument].driver.link.timeout, lab[instrument].driver.sweep_time = 0.3, 0
        lab[instrument].inject(fault, delay=0.6 * (fault in ("late", "babble")), **options)

    lab.at(t, begin)
    lab.at(t + 1, lambda: setattr(lab[instrument].driver.link, "timeout", 2.0))


@pytest.mark.parametrize("instrument", ["scanner", "meter"])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("late", "timeout"),
        ("silent", "timeout"),
        ("partial", "partial-reply"),
        ("garbled", "garbled-reply"),
        ("drop", "link-lost"),
    ],
)
def test_a_spoilt_reply_is_missing_with_its_reason(tmp_path, instrument, fault, reason):
    lab = Lab(tmp_path, SCANNER + METER)
    spoil(lab, 3, instrument, fault, on=b"READ?" if instrument == "scanner" else b"")
    run = lab.run(12)
    lab.assert_true_to_the_plant(run)
    assert lost(run, CHANNEL[instrument])[3] == reason
    assert 12 not in lost(run, CHANNEL[instrument])
    assert not lost(run, CHANNEL["meter" if instrument == "scanner" else "scanner"])
    first, *_, last = kinds(run, "fault", "recovered")
    assert (first, last) == ("fault", "recovered")


def test_endless_bytes_at_the_wrong_baud_rate_end_the_read(tmp_path):
    lab = Lab(tmp_path, METER)
    spoil(lab, 2, "meter", "babble")
    run = lab.run(12)
    lab.assert_true_to_the_plant(run)
    assert 2 in lost(run, "G")
    assert 12 not in lost(run, "G")


def test_a_slow_log_whose_idle_link_was_dropped_does_not_lose_its_turn(tmp_path):
    lab = Lab(tmp_path, 'interval = "10 min"\n' + SCANNER)
    lab.at(600, lambda: lab["scanner"].drop_link())
    run = lab.run(1200)
    lab.assert_true_to_the_plant(run)
    t, values = run.series("T_in")
    assert t[np.isfinite(values)] == pytest.approx([0, 600, 1200], abs=2)


@pytest.mark.parametrize("keep_link", [False, True])
def test_a_power_cycled_scanner_is_set_up_again(tmp_path, keep_link):
    lab = Lab(tmp_path, SCANNER)
    lab.at(3, lambda: lab["scanner"].power_cycle(keep_link=keep_link))
    run = lab.run(8)
    lab.assert_true_to_the_plant(run)
    assert lost(run, "T_in").keys() <= {3}


@pytest.mark.parametrize("instrument", ["scanner", "meter"])
def test_another_instrument_on_the_port_is_not_read(tmp_path, instrument):
    lab = Lab(tmp_path, SCANNER + METER)
    lab.at(3, lambda: lab[instrument].swap())
    lab.at(8, lambda: lab[instrument].swap(serial_number="SIM00001"))
    run = lab.run(12)
    lab.assert_true_to_the_plant(run)
    missing = lost(run, CHANNEL[instrument])
    assert {3, 4, 5, 6, 7} <= missing.keys() <= {3, 4, 5, 6, 7, 8}
    assert missing[6] == "wrong-instrument"
    assert any("OTHER002" in entry.text for entry in run.events)


@pytest.mark.parametrize("damage", ["open_circuit", "flicker"])
def test_a_broken_thermocouple_gives_no_believable_number(tmp_path, damage):
    lab = Lab(tmp_path, SCANNER)
    lab.at(3, lambda: getattr(lab["scanner"], damage)("102"))
    lab.at(13, lambda: lab["scanner"].mend("102"))
    run = lab.run(70)
    lab.assert_true_to_the_plant(run)
    missing = lost(run, "T_wall")
    assert set(range(3, 13)) <= missing.keys() <= set(range(3, 24))
    assert set(missing.values()) == {"open-thermocouple", "flickering"}
    assert not lost(run, "T_in")
    assert kinds(run, "channel-lost", "channel-back") == ["channel-lost", "channel-back"]


def test_a_lost_cold_junction_takes_its_thermopile_along_but_not_the_raw_signal(tmp_path):
    block = '[instruments.other]\ndriver = "keysight-34972a"\n[channels.T_block]\ninstrument = "other"\n'
    block += 'input = "101"\nsensor = "pt100"\nsimulate = { noise = 0 }\n'
    lab = Lab(
        tmp_path, SCANNER.replace('"0 degC"', '"T_block"') + block, Ramps(T_block=lambda t: 295 + 0.2 * t)
    )
    lab.at(3, lambda: lab["other"].open_circuit("101"))
    lab.at(5, lambda: lab["other"].mend("101"))
    run = lab.run(7)
    lab.assert_true_to_the_plant(run)
    assert lost(run, "T_in") == dict.fromkeys([3, 4], "needs-missing-channel")
    assert np.isfinite(run.raw("T_in")[1]).all()


def test_a_failed_burst_is_taken_again(tmp_path):
    lab = Lab(tmp_path, WIRE)
    lab.at(1, lambda: lab["digitiser"].inject("drop"))
    run = lab.run(steps=[Step("a", settle=1, bursts=[BurstRequest("u", rate=1000, samples=200)])])
    assert kinds(run, "fault", "burst") == ["fault", "burst"]
    assert run.bursts[0].values.mean() == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("jump", [-3600, 3600])
def test_setting_the_clock_moves_timestamps_but_not_time(tmp_path, jump):
    lab = Lab(tmp_path, SCANNER)
    lab.at(4, lambda: lab.clock.shift_wall(jump))
    run = lab.run(8)
    lab.assert_true_to_the_plant(run)
    assert run.series("T_in")[0].tolist() == list(range(9))
    steps = np.diff(run.timestamps("T_in")) / np.timedelta64(1, "s")
    assert steps.tolist() == [1, 1, 1, 1 + jump, 1, 1, 1, 1]
    assert event(run, "clock-changed").data["seconds"] == jump
    assert "wall clock jumped" in run.warnings[0]


class Settable(Clock):
    ahead = slept = 0.0

    def now(self):
        return super().now() + self.slept

    def wall(self):
        return super().wall() + round(1e9 * (self.ahead + self.slept))


def test_in_real_time_a_clock_change_or_a_sleep_does_not_stop_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_REPORT_INTERVAL", 0.02)
    lab, clock = Lab(tmp_path, 'interval = "20 ms"\n' + METER, Ramps(G=lambda t: 1e-6)), Settable()
    script = [
        lambda: setattr(clock, "ahead", -86400),
        lambda: setattr(clock, "slept", 60 * journal.SUSPENSION),
    ]
    script.append(lambda: lab.controls.send("stop"))
    rows = [3]

    def progress(status):
        if script and status.stored >= rows[0]:
            rows[0] = status.stored + 4
            script.pop(0)()

    run = lab.run(clock=clock, progress=progress)
    t = run.series("G")[0]
    assert kinds(run, "clock-changed", "suspended") == ["clock-changed", "suspended"]
    assert (np.diff(t) > 0).all()
    assert 3 <= (t > 600).sum() < 1000, "missed sweeps are not made up"


def test_a_hung_instrument_stalls_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_REPORT_INTERVAL", 0.02)
    lab = Lab(
        tmp_path, 'interval = "20 ms"\n' + with_key(SCANNER, "instruments.scanner", "timeout = 600") + METER
    )
    counts = []

    def progress(status):
        run = open_run(lab.out)
        if not counts:
            lab["scanner"].hang()
        counts.append((len(run.rows("scanner")), len(run.rows("meter"))))
        if lab["scanner"].hung and counts[-1][1] > counts[0][1] + 20:
            lab["scanner"].hang(False)
            lab["scanner"].drop_link()
            lab.controls.send("stop")
            progress.during = counts[-1][0] - counts[0][0]

    assert lab.run(clock=None, progress=progress).ending == "stopped"
    assert progress.during <= 1


def test_setting_an_output_while_its_supply_is_polled_mixes_no_replies(tmp_path):
    lab = Lab(tmp_path, 'interval = "2 ms"\n' + SCANNER + HEATER)

    def operate():
        for volts in range(1, 41):
            lab.controls.send(f"set heater {volts} V")
            time.sleep(0.005)
        while lab.plant.latest("heater") != 40:
            lab.controls.send("set heater 40 V")
            time.sleep(0.05)
        lab.controls.send("stop")

    threading.Thread(target=operate, daemon=True).start()
    run = lab.run(clock=None)
    volts = run.series("V")[1]
    assert not kinds(run, "fault")
    assert set(volts) <= set(range(41))


class Disk:
    """Takes so many more bytes, part of a line if need be, and then is full."""

    def __init__(self, monkeypatch):
        self.room = None
        write = AppendFile._write

        def limited(file, data):
            if self.room is None:
                return write(file, data)
            if not self.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            taken = write(file, data[: self.room])
            self.room -= taken
            return taken

        monkeypatch.setattr(AppendFile, "_write", limited)


def test_a_disk_that_fills_and_is_cleared_loses_nothing(tmp_path, monkeypatch):
    lab, disk, seen = Lab(tmp_path), Disk(monkeypatch), []
    lab.at(3, lambda: setattr(disk, "room", 30))
    lab.at(6, lambda: seen.append(open_run(lab.out).series("T_in")[0].tolist()))
    lab.at(8, lambda: setattr(disk, "room", None))
    run = lab.run(12)
    assert seen == [[0, 1, 2]]
    assert (run.ending, run.warnings) == ("finished", [])
    assert run.series("T_in")[0].tolist() == list(range(13))
    assert kinds(run, "disk-full", "disk-recovered") == ["disk-full", "disk-recovered"]
    lab.assert_true_to_the_plant(run)


def test_a_disk_that_stays_full_ends_with_the_heater_off_and_the_rest_rescued(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "BACKLOG_LIMIT", 2000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    lab, disk = Lab(tmp_path, FULL), Disk(monkeypatch)
    lab.at(4, lambda: setattr(disk, "room", 30))
    with pytest.raises(DaqError, match=r"No space left.*phasebench-rescue"):
        lab.run(steps=[Step("hot", set={"heater": 10.0}, hold=1000)])
    assert lab.plant.latest("heater") == 0
    assert open_run(lab.out).series("T_in")[0].tolist() == [0, 1, 2, 3]
    for rest in tmp_path.glob("phasebench-rescue-*/*.rest"):
        with next(lab.out.rglob(rest.stem)).open("ab") as file:
            file.write(rest.read_bytes())
    run = open_run(lab.out)
    t = run.series("T_in")[0]
    assert t.tolist() == list(range(len(t)))
    assert len(t) > 6
    lab.assert_true_to_the_plant(run)


def test_a_display_that_fails_does_not_end_the_run(tmp_path):
    def closed(status):
        raise BrokenPipeError

    run = Lab(tmp_path, METER).run(5, progress=closed)
    assert (run.ending, len(run.rows("meter")), kinds(run, "display-lost")) == (
        "finished",
        6,
        ["display-lost"],
    )


def test_a_neighbour_on_the_port_cannot_come_between_a_time_and_its_reading(tmp_path):
    lab, taken = Lab(tmp_path, METER), []

    def neighbour(lock):
        taken.append(lock.acquire(blocking=False))
        if taken[-1]:
            lab.clock.advance(2)  # it waits for a unit that has been switched off
            lock.release()

    def share_the_port():
        driver = lab["meter"].driver
        read = driver.read

        def contested():
            thread = threading.Thread(target=neighbour, args=(driver.link.port.lock,))
            thread.start()
            thread.join()
            return read()

        driver.read = contested

    lab.at(2, share_the_port)
    lab.assert_true_to_the_plant(lab.run(6))
    assert taken


def test_a_drive_that_cannot_be_listed_for_a_while_does_not_end_the_run(tmp_path, monkeypatch):
    def gone(*_):
        raise OSError(errno.EIO, "The specified network name is no longer available")

    lab, glob = Lab(tmp_path, "interval = 30\n" + METER), Path.glob
    lab.at(30, lambda: monkeypatch.setattr(Path, "glob", gone))
    lab.at(90, lambda: monkeypatch.setattr(Path, "glob", glob))
    assert lab.run(120).ending == "finished"
