"""A self-contained HTML report. All text is escaped."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c2530; background: white }
.table { overflow-x: auto } h1, p { overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .9rem; border-bottom: 1px solid #d8dde3; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
td:first-child { min-width: 9rem }
figure { margin: 1.5rem 0 } img { max-width: 100% } figcaption, footer { color: #566270 }
.notice { background: #fff4d6; border-left: 4px solid #d99a00; padding: .6rem 1rem }
.verdict { font-size: 1.15rem; font-weight: 600 }
"""


class Report:
    """Collects text, tables and figures in order.

    `headlines` holds the notices and headline figures again, for the terminal. The page opens
    with the verdicts, the first figure and the first headline table, and then has the notices.
    """

    def __init__(self, title: str) -> None:
        self.title = title
        self.headlines: list[str] = []
        self.notices: list[str] = []
        self._verdicts: list[str] = []
        self._lead: dict[str, str] = {}  # the first table and figure
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def notice(self, text: str) -> None:
        """Add what the reader must not miss."""
        self.headlines.append(text)
        self.notices.append(text)

    def verdict(self, text: str) -> None:
        """Add a notice that says what the run found."""
        self.notice(text)
        self._verdicts.append(text)

    def start_with(self, notices: Sequence[str], shown: bool) -> None:
        """Put some notices first, unless it has them. The terminal may have `shown` them."""
        missing = [notice for notice in notices if notice not in self.notices]
        others = [line for line in self.headlines if line not in notices]
        self.headlines = others if shown else [*notices, *others]
        self.notices[:0] = missing

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], headline: bool = False
    ) -> None:
        """Add a table whose first column holds labels."""
        if headline:
            widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
            for label, *cells in (header, *rows):
                padded = (c.rjust(w) for c, w in zip(cells, widths[1:], strict=True))
                self.headlines.append("  ".join([label.ljust(widths[0]), *padded]))
        body = _row("th", header) + "".join(_row("td", row) for row in rows)
        self._parts.append(f'<div class="table"><table>{body}</table></div>')
        if headline:
            self._lead.setdefault("table", self._parts[-1])

    def figure(self, figure: "Figure", caption: str) -> None:
        """Embed a figure as a PNG."""
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=110)
        self.picture(png.getvalue(), "png", caption)

    def picture(self, data: bytes, kind: str, caption: str) -> None:
        """Embed an image file of this kind, such as "gif"."""
        source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
        self._parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )
        self._lead.setdefault("figure", self._parts[-1])

    def extend(self, other: "Report") -> None:
        """Add all that another report holds."""
        self.headlines += other.headlines
        self.notices += other.notices
        self._verdicts += other._verdicts
        self._lead = other._lead | self._lead
        self._parts += other._parts

    def html(self, footer: str, status: str = "") -> str:
        """The whole page. Its `status` goes before any verdict."""
        title = escape(self.title)
        lead = [self._lead[kind] for kind in ("figure", "table") if kind in self._lead]
        rest = [part for part in self._parts if not any(part is each for each in lead)]
        caveats = [notice for notice in self.notices if notice not in self._verdicts]
        parts = [
            f'<p class="verdict">{escape(text)}</p>' for text in (status, *self._verdicts) if text
        ]
        parts += lead + [f'<p class="notice">{escape(text)}</p>' for text in caveats]
        parts += [  # A section may have lost all that it had to the lead.
            part
            for part, after in zip(rest, [*rest, "<h2>"][1:], strict=True)
            if not (part.startswith("<h2>") and after.startswith("<h2>"))
        ]
        body = "\n".join(parts)
        return (
            f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<style>{_STYLE}</style></head>\n<body><h1>{title}</h1>\n{body}\n"
            f"<footer>{escape(footer)}</footer></body></html>\n"
        )


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
