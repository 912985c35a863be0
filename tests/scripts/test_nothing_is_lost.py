"""Users' files and data stay theirs, and a broken machine gets one line."""

import io
import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from pricing_agents import train
from pricing_agents.shipped import FOLDER
from pricing_baselines import compare
from pricing_gym.data import EXAMPLE_FILE, fit_market
from pricing_scripts.main import main

SMALL, SALES = "AssortmentSmall-v0", shlex.quote(str(EXAMPLE_FILE))
QUICK = f"compare {SMALL} --policy greedy --episodes 2 --set horizon=3"
REPRODUCE = "reproduce assortment --only table-2 --out ."


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_table_is_recorded_by_its_digest_alone():
    frame = pd.read_csv(EXAMPLE_FILE).assign(customer="Private Buyer")
    arguments = {"data": frame, "horizon": 2}
    result = compare(SMALL, "greedy", env_kwargs=arguments, episodes=1)
    agent = train(SMALL, "agent", env_kwargs=arguments, steps=1, curve=False)
    written = json.dumps(result.to_dict()) + str(result) + Path("agent/agent.json").read_text()
    assert "Private" not in written
    assert agent.record.env_kwargs["data"].startswith("DataFrame of 4,992 rows #")

    def is_away(table):
        notes = compare(SMALL, [agent], env_kwargs=arguments | {"data": table}, episodes=1).notes
        return "not on this market" in notes[-1]

    assert (is_away(frame.copy()), is_away(frame.assign(units=frame["units"] + 1))) == (False, True)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (f"fit {SALES} --env {SMALL} --out last_year.csv", "last_year.csv"),
        (f"fit {SALES} --env {SMALL} --out shop.json", "shop.json"),
        (f"fit {SALES} --env {SMALL} --out shop.json", "shop.png"),
        (f"recommend {SALES} --env {SMALL} --out last_year.csv", "last_year.csv"),
        (f"{QUICK} --report index.html", "index.html"),
        (REPRODUCE, "assortment-table-2.md"),
    ],
)
def test_only_our_own_files_are_replaced_and_they_keep_their_mode(command, name, capsys):
    file = Path(name)
    if file.suffix == ".png":
        Figure().savefig(file)
    else:
        file.write_text("product,units\n# mine")
    before = file.read_bytes()
    assert main(shlex.split(command)) == 2
    assert (file.read_bytes(), os.listdir()) == (before, [name])  # noqa: PTH208
    assert f"{name} exists and is not" in capsys.readouterr().err

    file.unlink()
    assert main(shlex.split(command)) == 0
    file.chmod(0o600)
    assert main(shlex.split(command)) == 0
    assert file.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("encoding", ["cp1252", "cp874", "ascii"])
def test_a_console_that_lacks_a_character(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(f"{QUICK} --report page.html".split()) == 0
    assert main(REPRODUCE.split()) == 0
    assert len(os.listdir()) == 2  # noqa: PTH208
    sys.stdout.seek(0)
    assert ("±" if encoding == "cp1252" else "+/-") in sys.stdout.read()


def test_names_in_any_script_draw_without_a_warning():
    frame = pd.read_csv(EXAMPLE_FILE).assign(
        product=lambda rows: "緑茶" + rows["product"].astype(str)
    )
    market = fit_market(frame, "PriceBounds-v0", picture="fit.png")
    result = compare(
        "PriceBounds-v0", {"規則": "quantile"}, env_kwargs={"data": market}, episodes=2
    )
    result.save_report("page.html")
    for figure in (
        result.plot_ranking().figure,
        result.plot_regret().figure,
        result.plot_episode(),
    ):
        figure.savefig("plot.png")


@pytest.mark.parametrize("command", [f"train {SMALL} --out run --steps 1 --no-curve", REPRODUCE])
def test_a_full_disk_gets_one_line(command, capsys, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would keep a cut-off file
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (60, usual[1]))
    try:
        status = main(command.split())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    error = capsys.readouterr().err
    assert (status, error.count("\n")) == (2, 1), error
    assert "File too large" in error


def test_a_cache_folder_that_cannot_be_read_costs_only_time(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICING_GYM_CACHE", str(tmp_path / "locked"))

    def refusing(real):
        def call(path, *arguments, **options):
            if "locked" in str(path):
                raise PermissionError(13, "Permission denied", str(path))
            return real(path, *arguments, **options)

        return call

    for name in ("stat", "scandir", "mkdir"):  # modes do not bind root, who may run the tests
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    assert main(QUICK.split()) == 0


@pytest.mark.parametrize(
    "edit",
    [
        lambda saved: saved["record"].update(env_kwargs=None),
        lambda saved: saved["record"].update(steps="many"),
        lambda saved: saved["record"].update(algo=3),
        lambda saved: saved["network"].update(activation="argmax"),
        lambda saved: saved["network"]["layers"][0][0].pop(),
        lambda saved: saved["network"]["layers"].pop(),
    ],
)
@pytest.mark.parametrize("command", [QUICK, f"recommend {SALES} --env {SMALL} --out shelf.csv"])
def test_an_agent_that_was_edited_by_hand(edit, command, capsys):
    edit(saved := json.loads((FOLDER / f"{SMALL}.json").read_text()))
    Path("agent.json").write_text(json.dumps(saved))
    assert main([*shlex.split(command), "--policy", "./agent.json"]) == 2
    assert "damaged" in capsys.readouterr().err


def test_workers_end_with_their_parent():
    psutil = pytest.importorskip("psutil")
    Path("slow.py").write_text(
        "import os, time\ndef rule(obs):\n"
        "    open(f'{os.getpid()}.pid', 'w').close(); time.sleep(90)"
    )
    command = f"compare {SMALL} --policy slow:rule --episodes 50 --jobs 2 --set horizon=3"
    with subprocess.Popen([sys.executable, "-m", "pricing_scripts", *command.split()]) as parent:
        while len(files := [*Path().glob("*.pid")]) < 2:
            assert parent.poll() is None
            time.sleep(0.1)
        workers = [psutil.Process(int(file.stem)) for file in files]
        parent.kill()

    def is_running(worker):
        return worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 45
    while any(map(is_running, workers)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(is_running, workers))
