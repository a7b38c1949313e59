"""Pieces of HTML. Each takes plain text and escapes it, so no other file writes a tag."""

import base64
import io
import re
from collections.abc import Collection, Iterable, Sequence
from html import escape

from matplotlib import rc_context
from matplotlib.figure import Figure

from slipsweep.report.figures import save

# How a page is known for ours when it is written again.
OPENING = '<!doctype html>\n<html lang="en">\n<head>\n<meta name="generator" content="slipsweep">\n'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff;
       max-width: 1100px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.7em; margin-bottom: .2em }
h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #c9d0d6 }
h2 { break-after: avoid }
.table { overflow-x: auto; margin: .8em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; text-align: left; vertical-align: top;
         border-bottom: 1px solid #e4e8eb }
th { background: #f3f5f7 }
.number { text-align: right; white-space: nowrap }
.notice { background: #fff4dc; border-left: 4px solid #d98e04; padding: .6em 1em }
figure { margin: 1em 0; break-inside: avoid }
figcaption { color: #525c66; font-size: .92em }
img { max-width: 100% }
pre { background: #f3f5f7; padding: 1em; font-size: .85em; white-space: pre-wrap }
"""
# Not "printable", but part of ordinary writing: fixed spaces, and the joiners of Persian and Hindi.
_HARMLESS = "\n\t\xa0\u2009\u202f\u3000\u200c\u200d"


def _text(text: str) -> str:
    """Control characters are spelt out, since some would reorder or hide what follows."""
    return escape("".join(c if c.isprintable() or c in _HARMLESS else ascii(c)[1:-1] for c in text))


def paragraph(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def notice(text: str) -> str:
    return f'<p class="notice">{_text(text)}</p>'


def heading(text: str) -> str:
    return f"<h3>{_text(text)}</h3>"


def items(lines: Iterable[str]) -> str:
    return "<ul>\n" + "".join(f"<li>{_text(line)}</li>\n" for line in lines) + "</ul>"


def formula(text: str) -> str:
    return f'<p class="formula">{_code(text)}</p>'


def _code(text: str) -> str:
    """Names that are written from right to left must not swap places around an operator."""
    words = re.split(r"([\u0590-\u08ff][\w\u0590-\u08ff]*(?: +[\u0590-\u08ff]+)*)", text)
    return "".join(f"<bdi>{_text(x)}</bdi>" if i % 2 else _text(x) for i, x in enumerate(words))


def block(kind: str, pieces: Iterable[str]) -> str:
    """Pieces that a style treats as one."""
    return f'<div class="{_text(kind)}">' + "\n".join(pieces) + "</div>"


def in_style(text: str) -> str:
    """As a string of CSS, which nothing in it can end."""
    return '"' + "".join(c if c.isalnum() or c == " " else f"\\{ord(c):06x} " for c in text) + '"'


def listing(text: str) -> str:
    return f"<pre>{_code(text)}</pre>"


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[int] = ()
) -> str:
    """`numbers` are the columns to set on the right."""

    def line(tag: str, cells: Sequence[str]) -> str:
        starts = [
            f'<{tag} class="number">' if i in numbers else f"<{tag}>" for i in range(len(cells))
        ]
        texts = (_code(x) if "= " in x else _text(x) for x in cells)
        inside = "".join(f"{a}{b}</{tag}>" for a, b in zip(starts, texts, strict=True))
        return f"<tr>{inside}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    head = f"<thead>{line('th', header)}</thead>" if header else ""
    return f'<div class="table"><table>\n{head}{body}</table></div>'


def picture(figure: Figure, title: str, caption: str, sharp: bool = False) -> str:
    buffer = io.BytesIO()
    if sharp:
        # With a fixed salt, the same figure gives the same bytes.
        with rc_context({"svg.hashsalt": "slipsweep", "svg.fonttype": "path"}):
            save(figure, buffer, format="svg", metadata={"Creator": None, "Date": None})
        return _image(buffer.getvalue(), "svg+xml", title, caption)
    save(figure, buffer, format="png", metadata={"Software": None})
    return png(buffer.getvalue(), title, caption)


def png(content: bytes, title: str, caption: str) -> str:
    return _image(content, "png", title, caption)


def _image(content: bytes, kind: str, title: str, caption: str) -> str:
    data = base64.b64encode(content).decode()
    return (
        f'<figure><img alt="{_text(title)}" src="data:image/{kind};base64,{data}">'
        f"<figcaption>{_text(caption)}</figcaption></figure>"
    )


def section(title: str, pieces: Sequence[str]) -> str:
    """Nothing, if there are no pieces."""
    return "\n".join([f"<h2>{_text(title)}</h2>", *pieces]) if pieces else ""


def document(title: str, pieces: Sequence[str], style: str = "") -> str:
    body = "\n".join(filter(None, pieces))
    return (
        f'{OPENING}<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_text(title)}</title>\n<style>{_STYLE}{style}</style>\n</head>\n"
        f"<body>\n<h1>{_text(title)}</h1>\n{body}\n</body>\n</html>\n"
    )
