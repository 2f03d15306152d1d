"""What every report shares: escaping, the page frame and embedded pictures."""

import base64
from pathlib import Path
from typing import Any

import jinja2

_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_page(template: str, path: Path, **context: Any) -> None:
    """Fill a template that extends ``base.html``, which needs ``title`` and ``simulated``."""
    page = _ENVIRONMENT.get_template(template).render(**context)
    path.write_text(page, encoding="utf-8", errors="replace")  # a file's name may not be Unicode


def embed(picture: Path) -> str:
    """A PNG or JPEG file as a ``data:`` address."""
    kind = "png" if picture.suffix.lower() == ".png" else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(picture.read_bytes()).decode('ascii')}"
