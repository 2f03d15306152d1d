"""Files from real cameras, against other readers."""

import hashlib
import json

import numpy as np
import pytest

from imaging.sources import open_source
from imaging.sources.cine import linear_from_10_bits


@pytest.fixture
def files(data_dir):
    return data_dir / "images" / "camera-formats"


@pytest.mark.parametrize(
    ("name", "reader"),
    [("ball_12bit.cihx", "pyMRAW"), ("data_showcase.cih", "pyMRAW"), ("cine_legacy.cine", "pims"),
     ("cine_781.cine", "pims"), ("sample_norpix6.seq", "pims"), ("photron_export.tif", "Pillow"),
     ("stuck.tif", "tifffile")],
)  # fmt: skip
def test_pixels_are_those_of_another_reader(files, name, reader):
    records = json.loads((files / "metadata.json").read_text())
    (record,) = (r for r in records if r["file"] == name and r["reader"].startswith(reader))
    with open_source(files / name) as source:
        frames = list(source.frames())
    first = frames[0][::-1] if name == "cine_781.cine" else frames[0]  # pims ignores the file's flip
    assert hashlib.sha256(first.tobytes()).hexdigest() == record["first_frame_sha256"]
    assert (len(frames), source.bit_depth) == (record["frames"], record.get("bits", 8))


@pytest.mark.parametrize("name", ["cine_781.cine", "cine_legacy.cine"])
def test_cine_is_the_same_way_up_as_in_ffmpeg(files, name):
    import av

    with av.open(str(files / name)) as container, open_source(files / name) as source:
        theirs = next(container.decode(video=0)).to_ndarray(format="gray16le")
        assert np.array_equal(source.read(0), theirs >> 16 - source.bit_depth)  # FFmpeg fills 16 bits


def test_packed_cine_holds_the_codes_that_pims_reads(files):
    with open_source(files / "data_small_cine.cine") as source:
        first = source.read(0)
        assert (len(source), source.shape, source.fps) == (235, (32, 256), 100)
        assert (first.min(), first.max()) == tuple(linear_from_10_bits()[[1, 799]])
        # This file's last frame and its stamp are overwritten.
        assert source.times[-1] == pytest.approx(2.34, abs=1e-4)
        assert len(source.warnings) == 1
        assert "--frames 0:234" in source.warnings[0]


def test_the_colour_chart_is_upright_and_smooth(files):
    with open_source(files / "chart1.cine") as source:
        chart = source.read(0).astype(float)
    assert chart.shape == (1080, 2048)
    greys = [chart[y : y + 20, x : x + 20] for x, y in ((250, 980), (580, 960), (900, 950), (1230, 930))]
    assert (np.diff([patch.mean() for patch in greys]) < 0).all()  # the bottom row runs from white to black
    assert abs(greys[2][::2, ::2].mean() / greys[2][::2, 1::2].mean() - 1) < 0.005


@pytest.mark.parametrize(
    ("name", "record_rate", "fps"),
    [("ball_12bit.cihx", 30_000, 30_000), ("data_showcase.cih", 15_000, 150), ("cine_781.cine", 90_000, 9000),
     ("cine_legacy.cine", 35_087, 35_087), ("sample_norpix6.seq", None, 29.6)],
)  # fmt: skip
def test_rates(files, name, record_rate, fps):
    with open_source(files / name) as source:
        assert (source.record_rate, source.fps) == (record_rate, pytest.approx(fps, rel=1e-3))
        if source.times is not None:
            assert source.times[-1] * fps == pytest.approx(len(source) - 1, rel=2e-3)


def test_a_container_rate_is_only_for_playback(cli, data_dir, tmp_path):
    path = data_dir / "images" / "electrolysis-video" / "900mA_2264mV_42deg.mp4"
    with open_source(path) as source:
        assert (len(source), source.shape, source.fps, source.fps_is_playback) == (90, (480, 640), 24, True)
    command = ("video", path, "--frames", "0:2", "--roi", "0,0,64,64", "--mode", "slide", "--overlays", "0")
    assert "playback rate" in cli(*command, "--out", tmp_path / "a").err
    assert "playback rate" not in cli(*command, "--out", tmp_path / "b", "--fps", "200").err
    assert json.loads((tmp_path / "b" / "summary.json").read_text())["fps"] == 200
