import re
import runpy
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("plain_ppo.py 1", r"PPO +\d"),
        ("top_products.py 1", r"PPO +\d"),
        ("each_product.py 1", r"A2C +\d"),
        ("self_play.py competition --steps 1", r"price +1\.[4-9]"),
        ("self_play.py chain --steps 1", r"reward_other_stores +[1-9]"),
        ("chain_gains.py --episodes 2", r"\| 0 \| 3\d\d,\d+ \| \+0\.0% ± 0\.0"),
    ],
)
def test_the_example_scripts_run(command, expected, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", command.split())
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / sys.argv[0]), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)
