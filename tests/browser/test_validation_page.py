import shutil

from playwright.sync_api import expect

from benchmarks.harness import Server
from mse_core.formats.case_folder import BUILT_IN

from .conftest import Visitor


def test_validation_leads_with_verdicts_though_other_cases_are_broken(browser, tmp_path):
    faults = {"bad-case": "case.toml", "bad-index": "published/validation.toml"}
    for name in faults:
        shutil.copytree(BUILT_IN / "cod-3m", tmp_path / name)
    with Server(tmp_path, *(f"--case={tmp_path / name}" for name in faults)) as server:
        for name, file in faults.items():
            (tmp_path / name / file).write_text("[not toml")
        visitor = Visitor(browser, server)
        main = visitor.open("/validation?case=halibut-2023").page.get_by_role("main")
        expect(main.get_by_role("status").first).to_contain_text("pass/fail verdicts agree with the paper")
        expect(main.get_by_text("has a fault in its files")).to_have_count(2)
        assert "Oldest fish fully caught" in visitor.row("Chance of ever falling below")[0]
        visitor.leave()
