import json
import math

import cv2
import numpy as np
import pytest

from imaging.errors import ImagingError
from imaging.modes.synthetic import render_ruler, render_slide
from imaging.scale import scale_from_points, scale_from_ruler, scale_from_sphere
from imaging.sources import open_source
from imaging.synthetic import Ellipses, render, uneven_light, write_still


def ball(major, minor=None, light=None):
    light = uneven_light((200, 240)) if light is None else light
    return render((200, 240), Ellipses(110.3, 98.8, major, minor or major), light=light)


def test_two_points():
    scale = scale_from_points((10, 20), (310, 420), 0.01, tolerance=1e-4)
    assert scale.value == pytest.approx(2e-5)
    assert scale.u / scale.value == pytest.approx(math.sqrt(2 / 500**2 + 0.01**2 / 3))


@pytest.mark.parametrize(
    ("pitch", "angle", "bright"), [(4.3, 0.5, False), (11.7, 0, True), (30.3, 2.2, False)]
)
def test_ruler(pitch, angle, bright):
    picture = render_ruler(pitch, angle=angle, shape=(240, 320))
    scale = scale_from_ruler(255 - picture if bright else picture, 1e-3)
    assert abs(scale.value - 1e-3 / pitch) < 2 * scale.u < 2e-3 * scale.value


def test_a_hidden_mark_is_stepped_over():
    picture = render_ruler(20, shape=(120, 320))
    picture[:, 172:188] = picture[:, 170:171]
    assert scale_from_ruler(picture, 1.0).value == pytest.approx(1 / 20, rel=1e-3)


def test_a_tilted_ruler_is_reported_and_widens_the_uncertainty():
    tilt = np.array([[1, 0, 0], [0, 1, 0], [6e-5, 0, 1]])
    scale = scale_from_ruler(cv2.warpPerspective(render_ruler(12, shape=(120, 320)), tilt, (310, 115)), 1.0)
    assert "tilted" in scale.warnings[0]
    assert scale.u / scale.value == pytest.approx(310 * 6e-5 / math.sqrt(3), rel=0.2)


def test_inches_beside_millimetres_are_not_guessed_between():
    both = np.vstack([render_ruler(pitch, shape=(120, 320)) for pitch in (10, 15.875)])
    with pytest.raises(ImagingError, match="two graduations"):
        scale_from_ruler(both, 1e-3)


@pytest.mark.parametrize(("diameter", "bright"), [(30, False), (100, False), (100, True)])
def test_sphere(diameter, bright):
    scale = scale_from_sphere(255 - ball(diameter) if bright else ball(diameter), 1.0)
    assert abs(1 / scale.value - diameter) < 0.1
    assert scale.warnings == ()


def test_a_sphere_on_a_needle():
    picture = ball(100)
    picture[20:55, 108:113] = 30
    assert scale_from_sphere(picture, 1.0).pixels == pytest.approx(100, abs=0.1)
    picture[:20, 108:113] = 30
    assert scale_from_sphere(picture, 1.0).pixels == pytest.approx(100, abs=0.1)


def test_doubtful_spheres():
    assert "curved wall" in scale_from_sphere(ball(105, 100), 1.0).warnings[0]
    burnt = scale_from_sphere(ball(100, light=500.0), 1.0)
    assert "saturated" in burnt.warnings[0]
    assert abs(burnt.value - 0.01) < 2 * burnt.u


def test_no_scale_is_invented():
    with pytest.raises(ImagingError, match="evenly spaced"):
        scale_from_ruler(render_slide([20] * 30)[0], 1e-3)
    with pytest.raises(ImagingError, match="no round object"):
        scale_from_sphere(render_ruler(20, shape=(120, 320)), 1e-3)
    with pytest.raises(ImagingError, match="wholly in view"):
        scale_from_sphere(ball(100)[:, 70:], 1e-3)


def test_real_references(data_dir):
    def first(name):
        with open_source(data_dir / "images" / name) as source:
            return source.read(0)

    assert scale_from_sphere(first("camera-formats/ball_12bit.cihx"), 1).pixels == pytest.approx(
        126.8, abs=0.2
    )
    # Model-labelled: in the quarter-size picture the marks of 1 cm and 2 cm lie 456 px apart.
    ruler = cv2.resize(first("flotation-stills/ruler.JPG"), (1500, 1000), interpolation=cv2.INTER_AREA)
    assert scale_from_ruler(ruler, 1e-3).value == pytest.approx(0.01 / 456, rel=5e-3)
    with pytest.raises(ImagingError, match="evenly spaced"):
        scale_from_ruler(first("foam-2d/V1.75f3.1250001.tif"), 1e-3)


def test_command(cli, tmp_path):
    path, drawn = write_still(tmp_path / "球 1.png", ball(100)), tmp_path / "check.png"
    given = ("scale", path, "--sphere", "5 mm", "--tolerance", "50 um", "--roi", "30,20,200,180")
    result = json.loads(cli(*given, "--json", "--out", drawn).out)
    assert result["scale"] == pytest.approx(5e-5, rel=1e-3)
    assert result["u_scale"] > 5e-5 * 0.01 / math.sqrt(3)
    with open_source(drawn) as check:
        assert check.read(0)[99, 160] == pytest.approx(0.299 * 255 + 0.587 * 60, abs=1)
    text = cli(*given, "--out", drawn).out
    assert "SIMULATED" in text
    assert '--scale "0.0500' in text
    before = path.read_bytes()
    assert "overwritten" in cli(*given, "--out", path).err
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("", "Give one of"),
        ("--points 0,0,9,9", "--length"),
        ("--ruler 1mm", "Give the picture"),
        ("--points 0,0,9 --length 1mm", "four numbers"),
        ("--points 5,5,5,5 --length 1mm", "0 px apart"),
        ("--points 0,0,9,9 --length 1kg", "--length"),
        ("--points 0,0,9,9 --length 0", "above zero"),
        ("--points 0,0,9,9 --length 1mm --tolerance 0.01", "Give its unit"),
    ],
)
def test_mistakes(cli, given, message):
    result = cli("scale", *given.split())
    assert result.code == 1
    assert message in result.err


def test_a_length_without_its_unit_is_doubted(cli):
    assert '"10 mm"' in cli("scale", "--points", "0,0,100,0", "--length", "10").err
    assert "millimetres" not in cli("scale", "--points", "0,0,100,0", "--length", "0.2 m").err
