"""``phasebench scale``."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from imaging.errors import ImagingError
from phasebench.console import warn

if TYPE_CHECKING:
    from imaging.scale import Scale

_SOFTWARE = "phasebench scale"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    picture: Annotated[
        Path | None, typer.Argument(help="A picture or recording of the reference.", show_default=False)
    ] = None,
    ruler: Annotated[str | None, _option("LENGTH", 'The spacing of the finest marks, as "1 mm".')] = None,
    sphere: Annotated[str | None, _option("LENGTH", "The diameter of the sphere.")] = None,
    points: Annotated[str | None, _option("X0,Y0,X1,Y1", "Two points, in pixels; needs --length.")] = None,
    length: Annotated[str | None, _option("LENGTH", "The true distance between the points.")] = None,
    tolerance: Annotated[str | None, _option("LENGTH", "The limit (±) of the reference's length.")] = None,
    roi: Annotated[str | None, _option("X0,Y0,X1,Y1", "Look only in this part of the picture.")] = None,
    out: Annotated[Path | None, _option("FILE", "Draw what was measured in this .png file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI.")] = False,
) -> None:
    """Find the size of a pixel from a ruler, a sphere or two points.

    Example: phasebench scale ruler.png --ruler "1 mm" --out check.png
    """
    from imaging.scale import scale_from_points
    from imaging.sources import open_source

    if sum(way is not None for way in (ruler, sphere, points)) != 1 or (points is None) != (length is None):
        raise ImagingError(
            'Give one of --ruler "1 mm", --sphere "10 mm", or --points X0,Y0,X1,Y1 with --length "10 mm".'
        )
    if picture is None and (points is None or out):
        raise ImagingError('Give the picture too, as in: phasebench scale ruler.png --ruler "1 mm"')
    limit = 0.0 if tolerance is None else _metres("tolerance", tolerance)
    frame, simulated = None, False
    if picture is not None:
        with open_source(picture) as source:
            frame, simulated = source.read(0), source.simulated
    if points is not None:
        x0, y0, x1, y1 = _four("points", points)
        scale = scale_from_points((x0, y0), (x1, y1), _metres("length", length), tolerance=limit)
    else:
        size = _metres("ruler", ruler) if ruler is not None else _metres("sphere", sphere)
        try:
            scale = _from_picture(frame, ruler is not None, size, limit, roi)
        except ImagingError as error:
            raise ImagingError(f"{picture}: {error}") from None
    if out:
        _draw(out, frame, scale, simulated)
    for warning in scale.warnings:
        warn(warning)
    if tolerance is None:
        warn("The uncertainty leaves out that of the reference itself; give it with --tolerance.")
    if as_json:
        numbers = {"scale": scale.value, "u_scale": scale.u, "length": scale.length, "pixels": scale.pixels}
        print(json.dumps(numbers | {"simulated": simulated}))
    else:
        _print(scale, frame, simulated)


def _metres(name: str, text: str | None) -> float:
    from daq.errors import DaqError
    from daq.units import parse_quantity

    try:
        metres = parse_quantity(text or "", "m")
    except DaqError as error:
        raise ImagingError(f"--{name}: {error}") from None
    if metres >= 0.1 and text and text.strip()[-1].isdigit():
        warn(f'--{name} {text} is in metres. If you meant millimetres, give "{text} mm".')
    return metres


def _four(name: str, text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != 4 or not all(map(math.isfinite, numbers)):
        raise ImagingError(f"--{name} is {text!r}; give four numbers of pixels, such as 100,40,900,512.")
    return numbers


def _from_picture(frame: Any, is_ruler: bool, size: float, limit: float, roi: str | None) -> "Scale":
    import numpy as np

    from imaging.scale import scale_from_ruler, scale_from_sphere

    rows, columns = frame.shape
    x0, y0, x1, y1 = (0, 0, columns, rows) if roi is None else map(round, _four("roi", roi))
    if not (0 <= x0 < x1 <= columns and 0 <= y0 < y1 <= rows):
        raise ImagingError(f"--roi {roi} does not lie within the picture's {columns} x {rows} pixels.")
    scale = (scale_from_ruler if is_ruler else scale_from_sphere)(frame[y0:y1, x0:x1], size, tolerance=limit)
    return replace(scale, places=scale.places + np.array([x0, y0]))


def _print(scale: "Scale", frame: Any, simulated: bool) -> None:
    mm = 1e3 * scale.value
    value = f"{mm:.{max(4 - math.floor(math.log10(mm)), 0)}f} mm"
    causes = sorted(scale.budget.items(), key=lambda cause: -cause[1])
    lines = {
        "data": "SIMULATED" if simulated else "",
        "scale": f"{value} a pixel",
        "u": f"{100 * scale.u / scale.value:.2g} % (standard): "
        + ", ".join(f"{name} {100 * share:.2g} %" for name, share in causes),
        "from": f"{1e3 * scale.length:.6g} mm over {scale.pixels:.2f} px",
        "view": "" if frame is None else f"{mm * frame.shape[1]:.4g} x {mm * frame.shape[0]:.4g} mm",
        "use": f'--scale "{value}"',
    }
    print("\n".join(f"{name:<6} {text}" for name, text in lines.items() if text))


def _draw(path: Path, frame: Any, scale: "Scale", simulated: bool) -> None:
    import numpy as np
    from PIL import Image, ImageDraw, PngImagePlugin

    if path.suffix.lower() != ".png":
        raise ImagingError(f"{path}: the picture is written as PNG. Give a name that ends in .png.")
    if path.exists():
        with path.open("rb") as file:
            if f"Software\0{_SOFTWARE}".encode() not in file.read(200):
                raise ImagingError(f"{path}: would be overwritten. Choose a new name for --out.")
    grey = np.interp(frame, [frame.min(), frame.max()], [0, 255]).astype(np.uint8)
    shown, dot = Image.fromarray(grey).convert("RGB"), max(max(frame.shape) / 400, 1)
    pen = ImageDraw.Draw(shown)
    for x, y in scale.places:
        pen.ellipse([round(x - dot), round(y - dot), round(x + dot), round(y + dot)], fill=(255, 60, 0))
    if simulated:
        pen.text((5, 5), "SIMULATED", fill=(255, 60, 0), font_size=12 * dot)
    label = PngImagePlugin.PngInfo()
    label.add_text("Software", _SOFTWARE)
    path.parent.mkdir(parents=True, exist_ok=True)
    shown.save(path, pnginfo=label, compress_level=1)
