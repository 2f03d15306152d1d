"""Symbols and equations as HTML. All text is escaped."""

import re

from markupsafe import Markup

_NAMES = "alpha beta gamma delta epsilon eta theta lambda mu nu xi rho sigma tau phi omega dT dp"
_GREEK = dict(zip(_NAMES.split(), [*"αβγδεηθλμνξρστϕω", "ΔT", "Δp"], strict=True))
_PARTS = re.compile(
    r"\^(?P<power>\([-\d./]+\)|-?[\d.]+)|(?P<number>\b[\d.]+)e(?P<tens>[-+]\d+)|(?P<name>[A-Za-z]\w*)"
)
_WORDS = ("for", "ln", "log", "exp", "sin", "cos", "to", "and")


def symbol(name: str) -> Markup:
    head, _, tail = name.removesuffix("_star").partition("_")
    if len(head) > 3 and head not in _GREEK:  # words, such as heat_balance
        return Markup.escape(name.replace("_", " "))
    star = "*" if name.endswith("_star") else ""
    return Markup("<i>{}</i>{}<sub>{}</sub>").format(_GREEK.get(head, head), star, tail.replace("_", ","))


def equation(text: str) -> Markup:
    """Plain text such as ``Bo_n = 5e-06 Ca^-2.5``, with its powers raised and its subscripts lowered."""
    text, pieces, end = text.replace("<=", "≤").replace(">=", "≥"), [], 0
    for found in _PARTS.finditer(text):
        pieces += [text[end : found.start()], _typeset(found)]
        end = found.end()
    return Markup("").join([*pieces, text[end:]])


def _typeset(found: re.Match[str]) -> str:
    if found["power"]:
        return Markup("<sup>{}</sup>").format(found["power"].strip("()").replace("-", "−"))
    if found["number"]:
        return Markup("{}×10<sup>{}</sup>").format(found["number"], str(int(found["tens"])).replace("-", "−"))
    return found["name"] if found["name"] in _WORDS else symbol(found["name"])
