"""Back-lit frames whose truth is known, and files of them that say they are simulated."""

from imaging.synthetic.draw import Ellipses, render, uneven_light
from imaging.synthetic.files import write_still, write_video

__all__ = ["Ellipses", "render", "uneven_light", "write_still", "write_video"]
