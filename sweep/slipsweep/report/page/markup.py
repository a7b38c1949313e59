"""Pieces of HTML. Each takes plain text and escapes it, so no other file writes a tag."""

import base64
import io
from collections.abc import Collection, Iterable, Sequence
from html import escape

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


def _text(text: str) -> str:
    """Control characters are spelt out, since some would reorder or hide what follows."""
    return escape("".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text))


def paragraph(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def notice(text: str) -> str:
    return f'<p class="notice">{_text(text)}</p>'


def listing(text: str) -> str:
    return f"<pre>{_text(text)}</pre>"


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[int] = ()
) -> str:
    """`numbers` are the columns to set on the right."""

    def line(tag: str, cells: Sequence[str]) -> str:
        starts = [
            f'<{tag} class="number">' if i in numbers else f"<{tag}>" for i in range(len(cells))
        ]
        inside = "".join(f"{a}{_text(b)}</{tag}>" for a, b in zip(starts, cells, strict=True))
        return f"<tr>{inside}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f'<div class="table"><table>\n{line("th", header) if header else ""}{body}</table></div>'


def picture(figure: Figure, title: str, caption: str) -> str:
    buffer = io.BytesIO()
    save(figure, buffer, format="png", metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode()
    return (
        f'<figure><img alt="{_text(title)}" src="data:image/png;base64,{data}">'
        f"<figcaption>{_text(caption)}</figcaption></figure>"
    )


def section(title: str, pieces: Sequence[str]) -> str:
    """Nothing, if there are no pieces."""
    return "\n".join([f"<h2>{_text(title)}</h2>", *pieces]) if pieces else ""


def document(title: str, pieces: Sequence[str]) -> str:
    body = "\n".join(filter(None, pieces))
    return (
        f'{OPENING}<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<h1>{_text(title)}</h1>\n{body}\n</body>\n</html>\n"
    )
