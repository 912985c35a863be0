"""Pieces for the body of `html_report.page`. They take plain text, and escape it."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Table:
    """For a terminal or a page."""

    title: str
    explanation: str
    #: The headings come first.
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        rows = [[printable(cell) for cell in row] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join(["", first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
            for first, *cells in rows
        )
        return "\n".join([self.title, *lines])

    def html(self) -> str:
        headings, *rows = self.rows
        body = "".join(
            f'<tr><th scope="row"><bdi>{escape(first)}</bdi></th>{_each("td", cells)}</tr>\n'
            for first, *cells in rows
        )
        return (
            f"{_section(self.title, self.explanation)}"
            f'<div class="wide" tabindex="0"><table>\n<thead><tr>{_each("th", headings)}</tr>'
            f"</thead>\n<tbody>\n{body}</tbody></table></div>\n"
        )


def printable(text: str) -> str:
    """With nothing from a user's file able to steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def heading(title: str, subtitle: str) -> str:
    return f'<h1><bdi>{escape(title)}</bdi></h1>\n<p class="aside">{escape(subtitle)}</p>\n'


def verdicts(texts: Iterable[str]) -> str:
    return "".join(f'<p class="verdict">{escape(text)}</p>\n' for text in texts)


def bullets(title: str, lines: Sequence[str]) -> str:
    """Nothing, if there are no lines."""
    return f"<h2>{escape(title)}</h2>\n<ul>{_each('li', lines)}</ul>\n" if lines else ""


def figure(title: str, explanation: str, png: bytes) -> str:
    address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return (
        f"{_section(title, explanation)}"
        f'<figure><img src="{address}" alt="{escape(title)}"></figure>\n'
    )


def _section(title: str, explanation: str) -> str:
    return f'<h2>{escape(title)}</h2>\n<p class="aside">{escape(explanation)}</p>\n'


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
