import os
import shutil
from pathlib import Path

# Before numpy loads. Every core already runs tests, so a library's own threads would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import gymnasium as gym
import pytest
from hypothesis import settings

import pricing_gym  # noqa: F401

os.environ["MPLBACKEND"] = "Agg"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of many processes compiles the suite anew
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PRICING_GYM_CACHE", str(folder := tmp_path_factory.mktemp("cache")))
        yield folder


@pytest.fixture(autouse=True)
def _other_workers_results(private_cache):
    """A dual takes seconds. The folder itself is not shared, or tests would resume each other."""
    for file in private_cache.parents[1].glob(f"popen-gw*/{private_cache.name}/*.json"):
        if not (private_cache / file.name).exists():
            shutil.copy(file, private_cache)


@pytest.fixture(scope="session")
def assortment():
    """Makes the problem of `Assortment-v0` with the given arguments."""
    return lambda **arguments: gym.make("Assortment-v0", **arguments).unwrapped.problem


@pytest.fixture
def sales_file(tmp_path):
    """Forty products over eight periods."""
    rows = [
        f"2024-01-{10 + week},P{product},{1 + (product * 7 + week * 3) % 20},{4 + product},3"
        for product in range(40)
        for week in range(8)
    ]
    path = tmp_path / "sales.csv"
    path.write_text("\n".join(["date,product,units,price,cost", *rows]))
    return path


@pytest.fixture
def real_data():
    if not (folder := os.environ.get("PRICING_GYM_TEST_DATA")):
        pytest.skip("PRICING_GYM_TEST_DATA does not name a folder of real sales files")
    return Path(folder)


@pytest.fixture(autouse=True)
def _registries_are_restored():
    from pricing_baselines import registry

    tables = [(table, dict(table)) for table in (gym.registry, registry._REGISTRY)]
    yield
    for table, before in tables:
        table.clear()
        table.update(before)
