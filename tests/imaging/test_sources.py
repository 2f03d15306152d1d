"""Every format gives back the pixels and the times that were written."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from imaging.errors import ImagingError
from imaging.sources import find_recordings, open_source
from imaging.sources.cine import linear_from_10_bits
from imaging.sources.pixels import unpack

from .camera_files import (
    noise_frames,
    pack,
    write_avi,
    write_cine,
    write_movie,
    write_packed_tiff,
    write_photron,
    write_seq,
)

LUMA = [0.299, 0.587, 0.114]


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "実験 1"
    path.mkdir()
    return path


def read(path):
    with open_source(path) as source:
        return source, np.array(list(source.frames()))


@given(st.sampled_from([2, 4, 10, 12, 14]), st.integers(1, 30), st.integers(0, 99))
def test_unpacking_undoes_packing(bits, count, seed):
    samples = noise_frames(bits, 1, (1, count), seed).ravel()
    assert unpack(np.frombuffer(pack(samples, bits), "u1").copy(), bits)[:count].tolist() == samples.tolist()


@pytest.mark.parametrize(
    ("bits", "options", "shape"),
    [(8, {}, (6, 8)), (8, {}, (5, 7)), (14, {}, (6, 8)), (16, {}, (5, 7)), (12, {"packed": True}, (6, 8)),
     (8, {"old": True}, (6, 8))],
)  # fmt: skip
def test_cine(folder, bits, options, shape):
    frames = noise_frames(bits, shape=shape)
    source, got = read(write_cine(folder / "a.cine", frames, bits=bits, **options))
    assert np.array_equal(got, frames)
    assert (source.bit_depth, source.fps, source.exposure, source.warnings) == (bits, 1000, 2e-5, [])


def test_packed_10_bit_cine_is_made_linear(folder):
    # Entries of the maker's table.
    table = {0: 2, 1: 5, 16: 19, 48: 49, 64: 64, 96: 94, 1013: 4056, 1014: 4064, 1023: 4095}
    codes = np.resize(list(table), (2, 9, 4)).astype("u2")
    source, got = read(write_cine(folder / "a.cine", codes, bits=10, packed=True))
    assert np.abs(got - np.vectorize(table.get)(codes)).max() <= 1
    assert source.bit_depth == 12
    assert (np.diff(linear_from_10_bits().astype(int)) >= 0).all()


@pytest.mark.parametrize(
    ("write", "name", "bits"),
    [(write_cine, "a.cine", 8), (write_cine, "a.cine", 16), (write_seq, "a.seq", 8),
     (write_photron, "a.cih", 8), (write_photron, "a.cihx", 12)],
)  # fmt: skip
def test_colour_becomes_luma_at_full_depth(folder, write, name, bits):
    frames = noise_frames(bits, shape=(6, 8, 3))
    assert np.abs(read(write(folder / name, frames, bits=bits))[1] - frames @ LUMA).max() < 1 + 2**bits / 3e4


def test_a_bayer_mosaic_leaves_no_chequer(folder):
    mosaic = np.tile(np.array([[1000, 400], [2000, 1000]], "<u2"), (1, 3, 4))
    assert (read(write_cine(folder / "a.cine", mosaic, bits=12, kind=2))[1] == 1100).all()


@pytest.mark.parametrize(
    ("field", "shown"),
    [((756, "I", 1), np.fliplr), ((760, "I", 1), np.flipud), ((884, "i", 90), np.rot90)],
)
def test_cine_is_turned_as_the_operator_saw_it(folder, field, shown):
    frames = noise_frames(8)
    source, got = read(write_cine(folder / "a.cine", frames, setup=[field]))
    assert np.array_equal(got[0], shown(frames[0]))
    assert source.shape == got[0].shape


@pytest.mark.parametrize(("write", "name"), [(write_cine, "a.cine"), (write_seq, "a.seq")])
class TestStamps:
    def test_a_pause_is_kept_and_reported(self, folder, write, name):
        times = np.array([0.9985, 0.9995, 1.0005, 1.0045, 1.0055])
        source, _ = read(write(folder / name, noise_frames(8, 5), rate=1000, times=times))
        assert source.times == pytest.approx(times - times[0], abs=2e-9)
        assert source.fps == 1000
        assert "before frame 3" in source.warnings[0]

    def test_they_overrule_the_header(self, folder, write, name):
        source, _ = read(write(folder / name, noise_frames(8), rate=1000, times=np.arange(4) / 250))
        assert source.fps == pytest.approx(250)
        assert not source.fps_is_playback
        assert "using the stamps" in source.warnings[0]

    def test_they_are_not_used_if_they_run_backwards(self, folder, write, name):
        source, _ = read(write(folder / name, noise_frames(8), rate=1000, times=[1, 2, 1.5, 3]))
        assert (source.times, source.fps) == (None, 1000)
        assert "frame 2" in source.warnings[0]


@pytest.mark.parametrize("suffix", [".cih", ".cihx"])
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_mraw_opens_by_either_file(folder, suffix, bits):
    frames = noise_frames(bits)
    header = write_photron(folder / f"a{suffix}", frames, bits=bits)
    for path in (header, header.with_suffix(".mraw")):
        source, got = read(path)
        assert np.array_equal(got, frames)
        assert (source.bit_depth, source.fps, source.exposure) == (bits, 2000, 2e-5)
    assert find_recordings(folder) == [header]


@pytest.mark.parametrize(("side", "shift"), [("Lower", 0), ("Higher", 4)])
def test_twelve_bits_in_a_sixteen_bit_mraw(folder, side, shift):
    frames = noise_frames(12)
    source, got = read(write_photron(folder / "a.cih", frames << shift, bits=16, effective=12, side=side))
    assert np.array_equal(got, frames)
    assert source.bit_depth == 12


def test_saving_every_fifth_frame_divides_the_rate(folder):
    source, _ = read(write_photron(folder / "a.cihx", noise_frames(8), step=5))
    assert (source.record_rate, source.fps) == (2000, 400)
    assert "one frame in 5" in source.warnings[0]


def test_a_photron_header_gives_its_exported_movie_the_true_rate(folder):
    frames = noise_frames(8)
    write_photron(folder / "a.cih", frames, kind="Avi")
    source, _ = read(write_avi(folder / "a.avi", frames))
    assert (source.fps, source.fps_is_playback) == (2000, False)


@pytest.mark.parametrize(("bits", "version"), [(8, 3), (8, 5), (12, 5), (16, 5)])
def test_seq(folder, bits, version):
    frames = noise_frames(bits)
    source, got = read(write_seq(folder / "a.seq", frames, bits=bits, version=version))
    assert np.array_equal(got, frames)
    assert (source.bit_depth, source.fps, source.warnings) == (bits, 500, [])


@pytest.mark.parametrize(
    "options",
    [{}, {"bigtiff": True}, {"byteorder": ">"}, {"compression": "zlib"}, {"tile": (16, 16)},
     {"rowsperstrip": 2}, {"imagej": True, "metadata": {"axes": "TYX"}},
     {"imagej": True, "truncate": True, "metadata": {"axes": "TYX"}}],
)  # fmt: skip
def test_tiff_stack(folder, options):
    frames = noise_frames(16, 5)
    tifffile.imwrite(folder / "a.tif", frames, photometric="minisblack", **options)
    source, got = read(folder / "a.tif")
    assert np.array_equal(got, frames)
    assert (source.fps, source.warnings) == (None, [])


@pytest.mark.parametrize("bits", [8, 16])
def test_lzw_tiff(folder, bits):
    frames = noise_frames(bits)
    first, *rest = map(Image.fromarray, frames)
    first.save(folder / "a.tif", save_all=True, append_images=rest, compression="tiff_lzw")
    assert np.array_equal(read(folder / "a.tif")[1], frames)


@pytest.mark.parametrize(("bits", "columns"), [(10, 7), (12, 8), (12, 7), (14, 5)])
def test_packed_tiff(folder, bits, columns):
    frames = noise_frames(bits, 1, (6, columns))
    source, got = read(write_packed_tiff(folder / "a.tif", frames[0], bits))
    assert np.array_equal(got, frames)
    assert source.bit_depth == bits


def test_imagej_interval_is_a_true_rate(folder):
    facts = {"axes": "TYX", "finterval": 2, "tunit": "ms"}
    tifffile.imwrite(folder / "a.tif", noise_frames(8, 5), imagej=True, metadata=facts)
    source, _ = read(folder / "a.tif")
    assert (source.fps, source.fps_is_playback) == (500, False)


@pytest.mark.parametrize(("name", "bits"), [("a.png", 8), ("a.PNG", 16), ("a.bmp", 8), ("a.pgm", 16)])
def test_still(folder, name, bits):
    frames = noise_frames(bits, 1)
    Image.fromarray(frames[0]).save(folder / name)
    source, got = read(folder / name)
    assert np.array_equal(got, frames)
    assert (source.bit_depth, source.fps) == (bits, None)


def test_sixteen_bit_colour_png_keeps_its_low_byte(folder):
    import cv2

    frames = noise_frames(16, 1)
    (folder / "a.png").write_bytes(cv2.imencode(".png", np.dstack([frames[0]] * 3))[1].tobytes())
    assert np.array_equal(read(folder / "a.png")[1], frames)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_as_a_viewer_does(folder, name, orientation):
    from PIL import ImageOps

    picture = Image.fromarray(noise_frames(8)[0])
    picture.getexif()[0x0112] = orientation
    picture.save(folder / name, exif=picture.getexif())
    assert np.array_equal(read(folder / name)[1][0], ImageOps.exif_transpose(picture))


@pytest.mark.parametrize(
    "names", [["f8", "f9", "f10", "f11"], ["f_-2", "f_-1", "f_0", "f_1"], ["f-9", "f-10", "f-11", "f-12"]]
)
def test_folder_is_read_in_natural_order(folder, names):
    frames = noise_frames(8)
    for name, frame in zip(names, frames, strict=True):
        Image.fromarray(frame).save(folder / f"{name}.png")
    for litter in ("Thumbs.db", "._f1.png"):
        (folder / litter).write_text("x")
    source, got = read(folder)
    assert np.array_equal(got, frames)
    assert source.warnings == []


def test_folder_reports_a_gap_a_stranger_and_a_change_of_size(folder):
    for name in ("f1", "f2", "f4", "background"):
        Image.new("L", (9 if name == "f2" else 8, 6)).save(folder / f"{name}.png")
    with open_source(folder) as source:
        assert "background.png" in source.warnings[0]
        assert "f4.png" in source.warnings[1]
        with pytest.raises(ImagingError, match=r"f2\.png: is 9 x 6"):
            source.read(1)


@pytest.mark.parametrize("shape", [(6, 8), (5, 7), (5, 7, 3)])
def test_uncompressed_avi(folder, shape):
    frames = noise_frames(8, shape=shape)
    source, got = read(write_avi(folder / "a.avi", frames))
    assert np.abs(got - (frames @ LUMA if len(shape) == 3 else frames)).max() < 0.6
    assert (source.fps, source.fps_is_playback) == (25, True)


def ramp():
    """Frame i has the level 8 i + 10."""
    return np.broadcast_to(8 * np.arange(30, dtype="u1")[:, None, None] + 10, (30, 32, 48)).copy()


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [("a.mp4", "libx264", "yuv420p"), ("a.mov", "libx264", "yuv420p"), ("a.avi", "libx264", "yuv420p"),
     ("a.avi", "mjpeg", "yuvj420p"), ("a.avi", "mpeg4", "yuv420p"), ("a.mkv", "ffv1", "gray")],
)  # fmt: skip
def test_any_frame_of_a_movie_can_be_read_in_any_order(folder, name, codec, layout):
    with open_source(write_movie(folder / name, ramp(), codec, layout, {"g": "7"})) as source:
        assert (len(source), source.fps, source.fps_is_playback, source.warnings) == (30, 30, True, [])
        for index in (0, 1, 20, 3, 29, 14, 14, 13):
            assert source.read(index).mean() == pytest.approx(8 * index + 10, abs=3)


def test_sixteen_bit_movie(folder):
    frames = noise_frames(16, shape=(16, 16))
    assert np.array_equal(read(write_movie(folder / "a.mkv", frames, "ffv1", "gray16le"))[1], frames)


def test_a_movie_whose_notes_are_not_utf_8_is_read(folder):
    path = write_movie(folder / "a.mkv", noise_frames(8, shape=(16, 16)), "ffv1", "gray")
    assert b"Lavf" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Lavf", "液滴".encode("shift_jis")))
    assert len(read(path)[1]) == len(noise_frames(8, shape=(16, 16)))
