"""A cut-off recording gives its whole frames; anything worse gets one plain error."""

import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from imaging.errors import ImagingError
from imaging.sources import open_source

from .camera_files import (
    noise_frames,
    write_avi,
    write_cine,
    write_movie,
    write_packed_tiff,
    write_photron,
    write_seq,
)

FRAMES = noise_frames(8, 5, (32, 48))


def write_tiff(path, frames):
    with tifffile.TiffWriter(path) as file:
        for frame in frames:
            file.write(frame, contiguous=False, metadata=None)
    return path


def write_png(path, frames):
    Image.fromarray(frames[0]).save(path)
    return path


WRITERS = {
    "a.cine": lambda path, frames: write_cine(path, frames, times=np.arange(len(frames)) / 1000),
    "a.mraw": lambda path, frames: write_photron(path.with_suffix(".cihx"), frames).with_suffix(".mraw"),
    "a.seq": write_seq,
    "a.tif": write_tiff,
    "a.avi": write_avi,
    "a.mkv": lambda path, frames: write_movie(path, frames, "ffv1", "gray"),
}
OTHERS = {
    "a.cih": write_photron,
    "a.cihx": write_photron,
    "a.png": write_png,
    "a.mp4": lambda path, frames: write_movie(path, frames, "mpeg4", "yuv420p"),
}


def patch(path, at, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into("<" + layout, data, at, *values)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_off_recording_gives_its_whole_frames(tmp_path, name):
    path = WRITERS[name](tmp_path / name, FRAMES)
    path.write_bytes(path.read_bytes()[:-1100])
    with open_source(path) as source:
        assert np.array_equal(list(source.frames()), FRAMES[:4])
        assert "cut off" in source.warnings[0]


@pytest.mark.parametrize("name", WRITERS)
def test_no_cut_gives_a_wrong_frame_or_goes_unreported(tmp_path, name):
    path = WRITERS[name](tmp_path / name, FRAMES)
    data = path.read_bytes()
    for length in [*range(0, 120, 11), *range(120, len(data), 397)]:
        path.write_bytes(data[:length])
        try:
            with open_source(path) as source:
                assert np.array_equal(list(source.frames()), FRAMES[: len(source)])
                assert source.warnings or len(source) == 5
        except ImagingError as error:
            assert str(tmp_path) in str(error)


@pytest.mark.parametrize("name", WRITERS | OTHERS)
def test_a_damaged_header_is_read_or_refused_plainly(tmp_path, name):
    path = (WRITERS | OTHERS)[name](tmp_path / name, FRAMES)
    data, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(40):
        spoilt = bytearray(data)
        at = int(rng.integers(min(len(data), rng.choice([100, 1000])) - 4))
        spoilt[at : at + 4] = [bytes(4), b"\xff" * 4, rng.bytes(4)][rng.integers(3)]
        path.write_bytes(spoilt)
        try:
            with open_source(path) as source:
                assert {frame.shape for frame in source.frames()} == {source.shape}
        except ImagingError as error:
            assert str(tmp_path) in str(error)


def test_a_sequence_that_was_never_closed(tmp_path):
    with open_source(write_seq(tmp_path / "a.seq", FRAMES, promised=0)) as source:
        assert np.array_equal(list(source.frames()), FRAMES)
        assert "never closed" in source.warnings[0]


def test_a_half_written_last_picture_is_left_out(tmp_path):
    for i in range(3):
        path = write_png(tmp_path / f"{i}.png", FRAMES)
    path.write_bytes(path.read_bytes()[:500])
    with open_source(tmp_path) as source:
        assert len(source) == 2
        assert "2.png" in source.warnings[0]


@pytest.mark.parametrize(
    ("name", "field", "message"),
    [
        ("a.cine", (48, "ii", 40_000, 10), "limit of 32768 a side"),
        ("a.cine", (48, "ii", 20_000, 20_000), "160 megapixels"),
        ("a.cine", (48, "ii", 48, 0), "48 x 0 pixels"),
        ("a.cine", (48, "ii", 40, 32), "holds 1536 bytes"),
        ("a.cine", (20, "I", 2**32 - 1), "index of frames"),
        ("a.cine", (4, "H", 1), "a JPEG cine cannot be read"),
        ("a.cine", (0, "2s", b"MZ"), "Phantom cine"),
        ("a.seq", (548, "II", 2**31, 2**31), "beyond the limit"),
        ("a.seq", (580, "I", 0), "do not fit"),
        ("a.seq", (620, "I", 1), "a compressed sequence"),
    ],
)
def test_refusals_say_why(tmp_path, name, field, message):
    with pytest.raises(ImagingError, match=message):
        open_source(patch(WRITERS[name](tmp_path / name, FRAMES), *field))


def test_a_picture_beyond_the_limit_is_refused_before_it_is_decoded(tmp_path):
    tiff = write_packed_tiff(tmp_path / "a.tif", noise_frames(12)[0], 12)
    patch(tiff, 8 + 72 + 2 + 8, "I", 2**30)
    (tmp_path / "a.pgm").write_bytes(b"P5 30000 30000 255 ")
    for name in ("a.tif", "a.pgm"):
        with pytest.raises(ImagingError, match="beyond the limit"):
            open_source(tmp_path / name)


def test_a_cut_off_mp4_says_that_its_index_is_lost(tmp_path):
    path = OTHERS["a.mp4"](tmp_path / "a.mp4", FRAMES)
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(ImagingError, match="loses its index"):
        open_source(path)


def test_photron_files_must_belong_together(tmp_path):
    header = write_photron(tmp_path / "a.cih", FRAMES)
    (tmp_path / "a.mraw").write_bytes(FRAMES.tobytes() * 2)
    with pytest.raises(ImagingError, match="Use the header that was saved with"):
        open_source(header)
    (tmp_path / "a.mraw").unlink()
    with pytest.raises(ImagingError, match=r"needs a\.mraw beside it"):
        open_source(header)


def test_what_is_no_recording(tmp_path):
    (tmp_path / "a.txt").write_text("notes")
    for name, message in (("b.cine", "no such file"), ("a.txt", "not a kind"), ("", "holds no pictures")):
        with pytest.raises(ImagingError, match=message):
            open_source(tmp_path / name)
