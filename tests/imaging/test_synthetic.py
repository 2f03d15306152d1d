"""The renderer against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from imaging.errors import ImagingError
from imaging.sources import open_source
from imaging.synthetic import Ellipses, render, write_still, write_video


@given(
    d=st.floats(8, 50), flatness=st.floats(0.5, 1), angle=st.floats(-1.5, 1.5), dx=st.floats(-15, 15),
    dy=st.floats(-15, 15),
)  # fmt: skip
def test_a_moving_ellipse_has_the_area_centre_and_moments_of_theory(d, flatness, angle, dx, dy):
    one = Ellipses(60.3, 59.6, d, d * flatness, angle, opacity=0.5, core=0, dx=dx, dy=dy)
    shade = 1 - render((120, 120), one, light=1, noise=0, dtype=float)
    y, x = np.indices(shade.shape).reshape(2, -1)
    weights = shade.ravel().clip(0)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    expected = turn @ np.diag([d**2, (d * flatness) ** 2]) @ turn.T / 16
    expected += np.outer([dx, dy], [dx, dy]) / 12 + (0.8**2 + 1 / 12) * np.eye(2)
    assert weights.sum() == approx(0.5 * np.pi / 4 * d**2 * flatness, rel=0.002)
    assert np.average([x, y], axis=1, weights=weights) == approx([60.3, 59.6], abs=0.05)
    assert np.cov(x, y, aweights=weights, bias=True) == approx(expected, abs=0.02 * expected.max() + 0.1)


@pytest.mark.parametrize("name", ["clip.avi", "clip.mkv"])
def test_a_video_is_lossless_and_says_that_it_is_simulated(tmp_path, name):
    frames = [render((32, 48), Ellipses(10 + i, 16, 12, 10), rng=i) for i in range(3)]
    with open_source(write_video(tmp_path / name, frames, 5000, 1e-5)) as source:
        assert source.simulated and np.array_equal(list(source.frames()), frames)


def test_an_unknown_kind_of_file_is_refused(tmp_path):
    with pytest.raises(ImagingError, match=r"use \.png or \.tif"):
        write_still(tmp_path / "picture.gif", np.zeros((8, 8), np.uint8))
