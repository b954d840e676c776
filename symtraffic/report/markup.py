"""Building HTML and SVG. Plain strings are always escaped, so users' text stays text."""

import html
import re
from collections.abc import Iterable, Sequence
from importlib import resources

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # XML has no way to write these
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
MOST_ROWS = 2000  # of a table, so that a city's page stays quick to open


class Markup(str):
    """Text that is already markup."""


Fragment = str | None | Iterable["Fragment"]


def joined(*children: Fragment) -> Markup:
    return Markup("".join(map(_rendered, children)))


def _rendered(content: Fragment) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else html.escape(_FORBIDDEN.sub("\ufffd", content))
    return "" if content is None else joined(*content)


def tag(name: str, /, *children: Fragment, **attributes: str | float | None) -> Markup:
    """An element. In an attribute's name `_` stands for `-`, and is dropped at the end; None leaves it out."""
    written = ""
    for key, value in attributes.items():
        if value is not None:
            text = _rendered(value) if isinstance(value, str) else f"{round(value, 2):g}"
            written += f' {key.rstrip("_").replace("_", "-")}="{text}"'
    return Markup(f"<{name}{written}>{joined(*children)}</{name}>")


def section(title: str, *children: Fragment) -> Markup:
    return tag("section", tag("h2", title), *children)


def note(*children: Fragment) -> Markup:
    return tag("p", *children, class_="note")


def folded(summary: str, *children: Fragment) -> Markup:
    return tag("details", tag("summary", summary), *children)


def pasteable(summary: str, text: str) -> Markup:
    return folded(summary, tag("pre", text))


def table(header: Sequence[Fragment], rows: Sequence[Sequence[Fragment]], *, shown: int = 30, kind: str = "") -> Markup:
    """Rows after the first `shown` are folded away. With `kind="numbers"`, all columns but the first align right."""

    def block(part: Sequence[Sequence[Fragment]]) -> Markup:
        head = tag("thead", tag("tr", (tag("th", cell) for cell in header)))
        body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in part))
        return tag("div", tag("table", head, body, class_=kind or None), class_="scroll")

    rest = rows[shown:]
    return joined(block(rows[:shown]), folded(f"The other {len(rest):,}", block(rest)) if rest else None)


def bar(content: Fragment, share: float, *, is_over: bool = False) -> Markup:
    """A figure with a line under it, whose length is `share` of the whole."""
    return tag("span", content, class_="bar over" if is_over else "bar", style=f"--share:{min(share, 1):.0%}")


def side_by_side(*children: Fragment) -> Markup:
    """As many in a row as the page has room for."""
    return tag("div", *children, class_="tiles")


def facts(entries: Iterable[tuple[str, str]]) -> Markup:
    """A row of large figures, from (label, figure) pairs."""
    return tag("dl", (tag("div", tag("dt", label), tag("dd", figure)) for label, figure in entries), class_="facts")


def styled(*children: Fragment) -> Markup:
    """A fragment with the style sheet, which applies to nothing outside it."""
    sheet = (resources.files(__package__) / "style.css").read_text(encoding="utf-8")
    return joined(tag("style", Markup(sheet)), tag("div", *children, class_="symtraffic"))


def document(title: str, *children: Fragment) -> Markup:
    """A whole page. Its policy forbids scripts and every request."""
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
    )
    body = tag("body", styled(tag("main", *children)), style="margin:0")
    return Markup(f"<!DOCTYPE html>\n{tag('html', tag('head', head, tag('title', title)), body, lang='en')}\n")
