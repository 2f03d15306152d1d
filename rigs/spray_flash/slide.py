"""What a photograph of the oil slide gives besides its statistics: the area that was counted."""

from rigs.engine.point import Point
from rigs.rig import Values


def measure(point: Point) -> Values:
    if not (point.video and point.video.result.summary["scale"]):
        return {}
    return {"A_slide": point.video.optics.applied(point.video.result.summary["view"]["area"], scale=2)}
