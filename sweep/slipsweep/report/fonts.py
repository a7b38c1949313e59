"""Find a font for the letters of users' names that Matplotlib's own lacks."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from slipsweep.errors import quoted, warn


def lend_fonts(figure: Figure) -> None:
    """Give each text the fonts that it needs, and warn of the letters that none has."""
    absent: dict[str, None] = {}
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _letters(str(font_manager.findfont(text.get_fontproperties())))
        lacking = [c for c in text.get_text() if c.isprintable() and ord(c) not in own]
        absent |= dict.fromkeys(c for c in lacking if not _family_with(c))
        if families := dict.fromkeys(filter(None, map(_family_with, lacking))):
            text.set_fontfamily([*text.get_fontfamily(), *families])
    if absent:
        warn(
            f"no installed font has {quoted(''.join(absent))}, so a picture shows boxes there. "
            "Install one, such as a Noto font for that script."
        )


@cache
def _letters(file: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _installed() -> dict[str, str]:
    """The file of each upright family."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts only once, and would miss one installed on our advice.
    for file in sorted(set(font_manager.findSystemFonts()) - {x.fname for x in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    # "Last Resort" has a box for every letter, and "cm" and "STIX" fonts are for mathematics.
    return {
        font.name: font.fname
        for font in sorted(manager.ttflist, key=lambda x: ("Sans" not in x.name, x.name))
        if (font.style, font.weight) in (("normal", 400), ("normal", "normal"))
        and not font.name.replace(" ", "").lstrip(".").startswith(("LastResort", "cm", "STIX"))
    }


@cache
def _family_with(letter: str) -> str:
    return next((name for name, file in _installed().items() if ord(letter) in _letters(file)), "")
