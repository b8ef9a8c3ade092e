"""A user's own rule: its results are its own, never stale, and it cannot disturb the simulation."""

import subprocess
import sys
from dataclasses import dataclass, field
from typing import Optional
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, load_case, parameter, register_procedure, run_study, sweep
from mse_core.procedures.procedure import Procedure
from mse_core.procedures.registry import RULE_TYPES
from mse_core.runtime import cache
from mse_core.search import trials
from tests.support.diagnostics import refused
from tests.support.helpers import mse, run, simulation
from tests.support.rules import CASE


@pytest.fixture(autouse=True)
def own_registry():
    with patch.dict(RULE_TYPES):
        yield


def catches(case, *cmps, **study):
    table = run_study(case, Study(cmps=cmps, replicates=2, **study)).performance()
    return table[table.statistic == "catch_long"].value.tolist()


def constant(name, tac, **options):
    @register_procedure(name, name, needs=(), **options)
    @dataclass(frozen=True)
    class Rule:
        scale: float = parameter(1, 0, 2)

        def advise(self, data, previous_tac):
            return self.scale * tac()


@pytest.mark.parametrize("options", [{}, {"version": 1}])
def test_rules_whose_classes_share_a_name_keep_their_own_results(halibut, options):
    constant("low", lambda: 1000, **options)
    constant("high", lambda: 3000, **options)
    assert catches(halibut, "low", "high") == pytest.approx([1000, 3000])


def test_plugin_files_whose_classes_share_a_name_keep_their_own_results(capsys, tmp_path):
    flags = []
    for name, tac in (("low", 1000), ("high", 3000)):
        (tmp_path / f"{name}.py").write_text(
            "import dataclasses, mse_core\n"
            f"@mse_core.register_procedure('{name}', '{name}')\n@dataclasses.dataclass(frozen=True)\n"
            f"class Rule:\n    def advise(self, data, previous_tac): return {tac}\n"
        )
        flags += ["--plugin", tmp_path / f"{name}.py", "--cmp", name]
    mse(capsys, "run", "halibut-2023", *flags, "--replicates", 10, "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/performance.csv")
    assert table[table.statistic == "catch_long"].value.tolist() == pytest.approx([1000, 3000])


def test_a_variable_that_a_rule_reads_may_change_between_runs(halibut):
    world = {"cap": 1000}
    constant("capped", lambda: world["cap"])
    assert catches(halibut, "capped") == pytest.approx([1000])
    world["cap"] = 3000
    assert catches(halibut, "capped") == pytest.approx([3000])


def test_a_parameter_left_out_of_the_repr_still_counts(halibut):
    @register_procedure("terse", "Terse", needs=(), version=1)
    @dataclass(frozen=True, repr=False)
    class Terse:
        tac: float = parameter(1000, 0, 5000)

        def __repr__(self):
            return "Terse"

        def advise(self, data, previous_tac):
            return self.tac

    assert catches(halibut, "terse", Cmp(preset="terse", settings={"tac": 3000})) == pytest.approx(
        [1000, 3000]
    )


@pytest.mark.parametrize(("versions", "scored"), [((None, None), 4), ((1, 1), 2), ((1, 2), 4)])
def test_a_sweep_resumes_only_under_the_same_declared_version(halibut, simulations, versions, scored):
    with patch.object(trials, "score_table", wraps=trials.score_table) as score_table:
        for version in versions:
            constant("mine", lambda: 1000, version=version)
            cache.forget_memory()
            sweep(halibut, Study(cmps=["mine"], replicates=5), grid={"scale": [0.5, 1]}, workers=1)
    assert score_table.call_count == scored


@pytest.mark.parametrize("annotation", [int | None, Optional[int], "int | None"])  # noqa: UP045
def test_an_optional_whole_number_arrives_as_one(halibut, annotation):
    @register_procedure("optional", "Optional")
    @dataclass(frozen=True)
    class Rule:
        window: annotation = parameter(3, 1, 10, when_off="all")

        def advise(self, data, previous_tac):
            return previous_tac * data.combined_index(self.window or 10) ** 0.1

    settings = [Cmp(preset="optional", settings={"window": value}) for value in (3, 10, None)]
    three, ten, off = catches(halibut, *settings)
    assert three != ten == off
    with refused("invalid-setting", "window"):
        catches(halibut, Cmp(preset="optional", settings={"window": 2.5}))


def test_nothing_that_a_rule_does_to_its_arrays_reaches_the_simulation():
    for name in ("careful", "careless"):

        @register_procedure(name, name, needs=("estimate",))
        @dataclass(frozen=True)
        class Rule:
            scribbles: bool = name == "careless"

            def advise(self, data, previous_tac):
                if self.scribbles:
                    biomass = data.biomass_estimate()
                    biomass -= 20_000
                    previous_tac *= 0
                if data.year % 2:
                    data.temperature()  # there is none, so the previous TAC is held
                return 0.1 * data.biomass_estimate()

    results = run_study(load_case("cod-3m"), Study(oms=["base"], cmps=["careful", "careless"], replicates=10))
    om = results.performance().om[0]
    for variable in ("biomass_estimate", "tac"):
        np.testing.assert_array_equal(*(results.trajectory(om, c, variable) for c in ("careful", "careless")))


def test_a_rule_cannot_change_the_forecast_or_the_parameters_that_runs_share():
    class Careless:
        needs = ("assessment",)

        def __init__(self, overwrites):
            self.overwrites = overwrites

        def advise(self, data, previous_tac):
            if self.overwrites:
                forecast = data.forecast("f")
                for array in (
                    forecast.numbers,
                    forecast.recent_f,
                    *forecast.recruits,
                    data.catches(),
                    data.index(),
                ):
                    array[:] = 0
                with pytest.raises(ValueError, match="read-only"):
                    forecast.parameters.average.selectivity[:] = 0
            return data.forecast("f").catch_at(0.2) + data.catches()[-1] * data.index()[-1] / 10

    careful, careless = (run(simulation(CASE), procedure=Procedure(Careless(flag))) for flag in (False, True))
    np.testing.assert_array_equal(careless["tac"], careful["tac"])


def test_what_a_rule_stores_on_itself_does_not_reach_another_run(halibut):
    @register_procedure("counting", "Counting", needs=())
    @dataclass
    class Counting:
        years: list = field(default_factory=list)

        def advise(self, data, previous_tac):
            self.years.append(data.year)
            return 100 * len(self.years)

    assert catches(halibut, "counting", oms=["base", "lowrec"]) == pytest.approx([1150, 1150])


CELL = """
import dataclasses, mse_core
CAP, LIMITS = {variable}, dict(cap={entry})
def helper(): return {helper}
def make(closed):
    @mse_core.register_procedure("cell", "Cell", needs=(), version="1")
    @dataclasses.dataclass(frozen=True)
    class Rule:
        K = {constant}
        def advise(self, data, previous_tac):
            return {literal} + self.K + closed + CAP + LIMITS["cap"] + helper() * (data.year not in {{"a", "b"}})
make({closure})
"""
PLACES = dict.fromkeys(("literal", "constant", "closure", "variable", "entry", "helper"), 100)


@pytest.mark.parametrize("place", PLACES)
def test_an_edit_in_a_notebook_is_noticed_under_the_same_version(halibut, simulations, place):
    for value in (100, 100, 3000):
        exec(CELL.format(**PLACES | {place: value}), {"__name__": "__main__"})
        assert catches(halibut, "cell") == pytest.approx([500 + value])
    assert len(simulations) == 2, "the cell that was only run again comes from the cache"


def test_a_variable_set_in_a_later_cell_is_noticed(halibut):
    exec(CELL.format(**PLACES), notebook := {"__name__": "__main__"})
    assert catches(halibut, "cell") == pytest.approx([600])
    notebook["CAP"] = 1100
    assert catches(halibut, "cell") == pytest.approx([1600])


SCRIPT = """
import dataclasses, os, mse_core
from mse_core.procedures import registry, rule_digest
@mse_core.register_procedure("capped", "Capped", needs=())
@dataclasses.dataclass(frozen=True)
class Capped:
    def advise(self, data, previous_tac): return float(os.environ["CAP"])
results = mse_core.run_study(mse_core.load_case("halibut-2023"), mse_core.Study(cmps=["capped"], replicates=2))
print(round(results.trajectory("base", "capped", "tac")[-1, 0]))
print(rule_digest.digest_of(registry.RULE_TYPES["cell"].rule))
"""


@pytest.mark.slow
def test_another_process_has_the_same_digests_but_not_the_results_of_a_rule_with_no_version(
    capsys, monkeypatch
):
    script = CELL.format(**PLACES) + SCRIPT
    monkeypatch.setenv("CAP", "10000")
    exec(script, {"__name__": "__main__"})
    tac, digest = capsys.readouterr().out.split()
    assert tac == "10000"
    monkeypatch.setenv("CAP", "30000")
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["30000", digest]


def test_plugins_that_share_an_id_or_have_changed_are_named(capsys, tmp_path):
    one, two = tmp_path / "one.py", tmp_path / "two.py"
    for file in (one, two):
        file.write_text(CELL.format(**PLACES))
    flags = ("--cmp", "cell", "--replicates", 5, "--out", tmp_path / "out")
    assert (
        "both add 'cell'" in mse(capsys, "run", "halibut-2023", "--plugin", one, "--plugin", two, *flags)[2]
    )
    mse(capsys, "run", "halibut-2023", "--plugin", one, *flags)
    again = ("run", tmp_path / "out/run.toml", "--plugin", one, "--out", tmp_path / "again")
    assert "plugin" not in mse(capsys, *again)[2]
    one.write_text(CELL.format(**PLACES | {"literal": 5}))
    assert "has changed since this run" in mse(capsys, *again)[2]
