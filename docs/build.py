"""Rewrites the parts of the docs that come from the code.

python docs/build.py
"""

import inspect
import re
from pathlib import Path

from pricing_baselines.evaluation.reference import describe
from pricing_gym.core.lookup import env_class
from pricing_gym.core.splits import Family
from pricing_gym.registry import ENVIRONMENTS

FOLDER = Path(__file__).parent
_BLOCK = re.compile(
    r"(<!-- From the docstring of (\w+), by docs/build.py -->\n).*?(<!-- end -->)", re.DOTALL
)
_SECTION = re.compile(
    r"(<!-- From the id ([\w-]+), by docs/build.py -->\n).*?(<!-- end -->)", re.DOTALL
)


def _markdown(env: type) -> str:
    prose, _, example = inspect.cleandoc(env.__doc__).partition(">>>")
    return f"{prose}```pycon\n>>>{example}\n```\n\n"


def _ranges(family: Family | None) -> str:
    if not family:
        return ""
    lines = [
        "| Parameter | Paper | Train and test | Shifted | Meaning | Source |",
        "|---" * 6 + "|",
    ]
    for name, each in family.items():
        values = [f"{each.tidy:g}", *(f"{a:g} to {b:g}" for a, b in (each.train, each.shifted))]
        cells = [f"`{name}`", *(v.replace("-", "−") for v in values), each.meaning, each.source]
        lines.append(f"| {' | '.join(cells)} |")
    return "### What each reset draws\n\n" + "\n".join(lines) + "\n\n"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    classes = {each.__name__: each for each in map(env_class, ENVIRONMENTS)}

    def filled(block: re.Match[str]) -> str:
        return f"{block[1]}\n{_markdown(classes[block[2]])}{block[3]}"

    def section(block: re.Match[str]) -> str:
        """A retail id's docstring, one heading lower, and the ranges that it draws from."""
        env = env_class(block[2])
        text = _markdown(env).replace("\n## ", "\n### ")
        return f"{block[1]}\n## {block[2]}\n\n{text}{_ranges(env.family)}{block[3]}"

    built = {page: _BLOCK.sub(filled, page.read_text("utf-8")) for page in FOLDER.glob("*.md")}
    built[FOLDER / "retail.md"] = _SECTION.sub(section, built[FOLDER / "retail.md"])
    return built | {FOLDER / "reference.md": describe(list(ENVIRONMENTS)) + "\n"}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8")
