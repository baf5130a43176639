"""What every figure shares. Figures keep to Matplotlib 3.5, since rosdep installs an old one."""

import warnings
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from wifi_tracking.errors import require
from wifi_tracking.run_log import run_log, warn


def new_figure(width_in: float, height_in: float, arranged: bool = True) -> Any:
    """A figure that needs no screen. Matplotlib loads only now, so nodes can do without it.

    If it is not `arranged` by Matplotlib, which draws it twice for that, the caller sets margins.
    """
    module = require("matplotlib.figure", "pip install matplotlib")
    layout = "constrained" if arranged else None
    figure = module.Figure(figsize=(width_in, height_in), dpi=110, layout=layout)
    figure.savefig = partial(_save, figure)
    return figure


def in_pyplot(figure: Any) -> Any:
    """The same figure, which a notebook or `pyplot.show()` will now show."""
    pyplot = require("matplotlib.pyplot", "pip install matplotlib")
    if figure not in map(pyplot.figure, pyplot.get_fignums()):
        return pyplot.figure(FigureClass=lambda *_, **__: figure)
    return pyplot.figure(figure)


def plain(name: str) -> str:
    """A user's name for something, kept from being read as a formula."""
    return name.replace("$", r"\$")


def _save(figure: Any, *arguments: Any, **options: Any) -> None:
    """Matplotlib's own font lacks many scripts, so such a text gets a font that has them."""
    from matplotlib.font_manager import FontProperties, findfont
    from matplotlib.text import Text

    lacking: set[str] = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        letters = frozenset(filter(str.isprintable, text.get_text()))
        if missing := letters - _letters(findfont(text.get_fontproperties())):
            if font := _font_with(letters):
                text.set_fontproperties(FontProperties(fname=font, size=text.get_size()))
            else:
                lacking |= missing
    if lacking:
        warn(
            f"no installed font has {''.join(sorted(lacking)):.40}, so pictures show boxes; "
            "install one, such as fonts-noto-cjk"
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        type(figure).savefig(figure, *arguments, **options)
    with run_log() as log:
        if log.figures is not None and arguments and isinstance(arguments[0], Path):
            log.figures[arguments[0].name] = figure


@cache
def _font_with(letters: frozenset[str]) -> str | None:
    # Asked of the system, since Matplotlib's own list misses what was installed after it.
    from matplotlib.font_manager import findSystemFonts

    fonts = sorted(findSystemFonts(), key=lambda one: ("Regular" not in one, one))
    return next((one for one in fonts if letters <= _letters(one)), None)


def _letters(font: str) -> set[str]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        return set(map(chr, FT2Font(font).get_charmap()))
    return set()
