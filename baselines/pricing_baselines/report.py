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
    pictures: dict[str, bytes] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return "\n\n".join(self.blocks) + "\n"

    def add_table(self, rows: Sequence[Sequence[str]]) -> None:
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        rule = ["-" * (width - 1) + ":" for width in widths]
        lines = [" | ".join(map(str.rjust, row, widths)) for row in [rows[0], rule, *rows[1:]]]
        self.blocks.append("\n".join(f"| {line} |" for line in lines))

    def add_picture(self, name: str, description: str, figure: "Figure") -> None:
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png")
        self.pictures[name] = buffer.getvalue()
        self.blocks.append(f"![{description}]({name})")
