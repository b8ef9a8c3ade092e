"""A pytest plugin for the mutation run: it empties the caches, so that no cached result hides a mutant."""

import os
import sys

import pytest
from hypothesis import Phase, settings


def pytest_sessionstart() -> None:
    # Any failure kills a mutant, so the search for the simplest one is wasted.
    settings.register_profile(
        "brief", settings.get_profile("seeded"), phases=[Phase.explicit, Phase.generate]
    )
    settings.load_profile("brief")


def pytest_runtest_setup(item: pytest.Function) -> None:
    sys.modules["mse_core.runtime.cache"].forget_memory()
    for name, module in list(sys.modules.items()):
        if name.startswith("mse_core."):
            for value in list(vars(module).values()):
                if hasattr(value, "cache_clear"):
                    value.cache_clear()
    # The `simulations` fixture gives a test an empty disk cache of its own. The other tests get none.
    os.environ["MSE_CACHE_MB"] = "" if "simulations" in item.fixturenames else "0"
