import os

# Set before numpy is imported. The tests already use every core, so more threads would only compete.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["OMP_NUM_THREADS"] = "1"

import gc
from pathlib import Path

import pytest
from hypothesis import settings

from mse_core import load_case
from mse_core.runtime import cache
from mse_core.study import runs

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
LONGEST_FOLDERS = ("browser", "pages", "formats", "conditioning", "project", "estimation", "study")

# With the default threshold, a tenth of the time goes to looking for garbage among the collected tests.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Send each folder to one worker, so that its fixtures are built once. The longest folders start first."""

    def folder(item):
        return item.path.relative_to(ROOT / "tests").parts[0]

    places = {name: place for place, name in enumerate(LONGEST_FOLDERS)}
    items.sort(key=lambda item: places.get(folder(item), len(places)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(folder(item)))


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    os.environ["MSE_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["MSE_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="session")
def halibut():
    return load_case("halibut-2023")


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, which holds other people's files")
    return SHARED


@pytest.fixture
def simulations(monkeypatch, tmp_path):
    """Start from an empty cache, and list every simulation that is then run."""
    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / "cache"))
    cache.forget_memory()
    seen = []
    simulate = runs.simulate

    def counting(simulation, *arguments, **options):
        seen.append(simulation)
        return simulate(simulation, *arguments, **options)

    monkeypatch.setattr(runs, "simulate", counting)
    return seen
