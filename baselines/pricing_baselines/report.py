"""What reproducing a paper yields."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Report:
    """Markdown that also reads well in a terminal, the numbers behind it, and its pictures."""

    blocks: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    pictures: dict[str, bytes] = field(default_factory=dict)  # PNG files, by their description

    @property
    def text(self) -> str:
        return "\n\n".join(self.blocks)

    def files(self, stem: str) -> dict[str, bytes]:
        """The page with its pictures at the end, and those pictures, by file name."""
        names = [f"{stem}-{number + 1}.png" for number in range(len(self.pictures))]
        links = [f"![{text}]({name})" for text, name in zip(self.pictures, names, strict=True)]
        page = "\n\n".join([self.text, *links]) + "\n"
        return {
            f"{stem}.md": page.encode(),
            **dict(zip(names, self.pictures.values(), strict=True)),
        }

    def add_table(self, rows: Sequence[Sequence[str]]) -> None:
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        rule = ["-" * (width - 1) + ":" for width in widths]
        lines = [" | ".join(map(str.rjust, row, widths)) for row in [rows[0], rule, *rows[1:]]]
        self.blocks.append("\n".join(f"| {line} |" for line in lines))

    def add_picture(self, description: str, figure: "Figure") -> None:
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png")
        self.pictures[description] = buffer.getvalue()
