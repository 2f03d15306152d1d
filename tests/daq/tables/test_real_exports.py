"""Real loggers' files, through import and export, against the values read from their bytes."""

import csv
import json
import re

import pandas as pd
import pytest

FORMATS = {
    "campbell_toa5": "toa5", "hioki": "hioki", "keithley_buffer": "keithley", "keyence_nr500": "keyence",
    "keysight_benchlink": "benchlink", "labview_lvm": "lvm", "labview_tdms": "tdms", "picolog": "picolog",
    "yokogawa": "yokogawa",
}  # fmt: skip


def bare(name):
    """Without the unit, or the group of a TDMS channel."""
    return re.sub(r" ?\[.*\]$| \([CV]\)$|^/'.*'/'|'$", "", name)


@pytest.mark.parametrize("folder", FORMATS)
def test_every_file_gives_its_expected_values(folder, data_dir, cli, tmp_path):
    files = json.loads((data_dir / "logs" / folder / "expected.json").read_text(encoding="utf-8"))
    assert files
    for name, expected in files.items():
        run, out = tmp_path / f"{name}.run", tmp_path / f"{name}.csv"
        assert cli("import", data_dir / "logs" / folder / name, "--out", run).code == 0
        assert cli("export", run, "--out", out).code == 0
        source = json.loads((run / "run.json").read_text(encoding="utf-8"))["source"]
        assert (source["format"], source["sha256"]) == (FORMATS[folder], expected["sha256"])
        with out.open(encoding="utf-8", newline="") as file:
            headings, *rows = csv.reader(file)
        columns = dict(zip(map(bare, headings), zip(*rows, strict=True), strict=True))
        channels = [bare(channel) for channel in expected["channels"]]
        if folder == "yokogawa":
            channels = [f"{channel} {kind}" for channel in channels for kind in ("Min", "Max")]
        assert [name for name in columns if name != "flags"] == ["timestamp", "t", *channels]
        assert len(rows) == expected["rows"]
        values = columns[bare(expected["channel"])]
        assert (float(values[0]), float(values[-1])) == (expected["first_value"], expected["last_value"])
        if expected["first_timestamp"] is None:
            assert set(columns["timestamp"]) == {""}
        else:
            error = pd.Timestamp(rows[0][0]).tz_localize(None) - pd.Timestamp(expected["first_timestamp"])
            assert abs(error) < pd.Timedelta(1, "us")
        if "wf_increment" in expected:
            assert float(columns["t"][1]) == pytest.approx(expected["wf_increment"])
        for channel, count in expected.get("overload_cells", {}).items():
            assert columns[bare(channel)].count("") == count
            assert sum("overload" in words for words in columns["flags"]) == count
