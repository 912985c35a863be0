"""What a reproduction or a benchmark yields."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pricing_gym.core import Figure
from pricing_gym.core.files import Output, write_atomically
from pricing_gym.core.pictures import PICTURE, png

_PAGE = Output(
    "a page of results", rb"# [^\n]*((beside|figures,) measured|\s+`pricing-gym benchmark)"
)


@dataclass
class Report:
    """Markdown that also reads well in a terminal, the numbers behind it, and its pictures."""

    blocks: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    pictures: dict[str, bytes] = field(default_factory=dict)  # PNG files, by their description

    @property
    def text(self) -> str:
        return "\n\n".join(self.blocks)

    def save(self, folder: Path, stem: str) -> list[str]:
        """Write the page, with its pictures at the end, and return the files' names."""
        names = [f"{stem}-{number + 1}.png" for number in range(len(self.pictures))]
        links = [f"![{text}]({name})" for text, name in zip(self.pictures, names, strict=True)]
        _PAGE.write(folder / f"{stem}.md", ("\n\n".join([self.text, *links]) + "\n").encode())
        for name, content in zip(names, self.pictures.values(), strict=True):
            write_atomically(folder / name, content)
        return [f"{stem}.md", *names]

    def add_table(self, rows: Sequence[Sequence[str]]) -> None:
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        rule = ["-" * (width - 1) + ":" for width in widths]
        lines = [" | ".join(map(str.rjust, row, widths)) for row in [rows[0], rule, *rows[1:]]]
        self.blocks.append("\n".join(f"| {line} |" for line in lines))

    def add_picture(self, description: str, figure: Figure) -> None:
        self.pictures[description] = png(figure)


def check_files(folder: Path, stem: str) -> None:
    """Before the long work. A picture is ours if it is marked so, or if our page shows it."""
    _PAGE.check(page := folder / f"{stem}.md")
    shown = page.read_text("utf-8", "replace") if page.exists() else ""
    for picture in folder.glob(f"{stem}-[0-9].png"):
        if f"({picture.name})" not in shown:
            PICTURE.check(picture)
