"""What all the figures share: colours, being shown once, and users' text drawn as typed."""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

INK = "#22303c"
VEHICLE_COLOURS = {"truck": "#0b5a9d", "van": "#2a9d78"}

_FONT = "DejaVu Sans"


def palette(count: int) -> list[Any]:
    """Colours that are told apart easily, for areas or hubs."""
    return sns.color_palette("deep" if count <= 10 else "husl", count)


def shown_once(figure: Figure) -> Figure:
    """A notebook shows a cell's result and also every open figure, so a figure closes as it is shown."""
    figure._repr_mimebundle_ = partial(_close_if_inline, figure)  # type: ignore[attr-defined]
    return figure


def _close_if_inline(figure: Figure, **_: Any) -> None:
    if "inline" in plt.get_backend():
        plt.close(figure)


def as_typed(texts: Iterable[Text]) -> None:
    """Turn off mathematics, and find fonts for any script. A letter that no font has shows as its code."""
    for text in texts:
        fonts = {letter: _font_with(letter) for letter in text.get_text()}
        text.set(
            text="".join(letter if fonts[letter] else ascii(letter)[1:-1] for letter in text.get_text()),
            parse_math=False,
            usetex=False,
            fontfamily=list(dict.fromkeys([_FONT, *filter(None, fonts.values())])),
        )


@cache
def _font_with(letter: str) -> str | None:
    if letter == "\n" or (letter.isascii() and letter.isprintable()):
        return _FONT
    plain = [
        font for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)
    ]
    for font in sorted(plain, key=lambda font: (font.name != _FONT, font.name, font.fname)):
        try:
            has_letter = font_manager.get_font(font.fname).get_char_index(ord(letter))
        except (OSError, RuntimeError):  # a font that was removed, or that is made of bitmaps
            continue
        if has_letter and "lastresort" not in font.name.lower().replace(" ", ""):
            return font.name
    return None
