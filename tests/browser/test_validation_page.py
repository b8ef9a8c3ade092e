import shutil

from playwright.sync_api import expect

from mse_core.formats.case_folder import BUILT_IN
from tests.support.server import Server

from .conftest import Visitor


def test_validation_leads_with_verdicts_and_a_slip_harms_only_its_own_case(browser, tmp_path):
    shutil.copytree(BUILT_IN / "cod-3m", tmp_path / "mine")
    with Server(tmp_path, "--case", str(tmp_path / "mine")) as server:
        (tmp_path / "mine/published/validation.toml").write_text("[not toml")
        visitor = Visitor(browser, server)
        main = visitor.open("/validation?case=halibut-2023").page.get_by_role("main")
        expect(main.get_by_text("pass/fail verdicts agree with the paper")).to_be_visible()
        assert "Oldest fish fully caught" in visitor.row("Chance of ever falling below")[0]
        assert visitor.problems == ""
        assert "published/validation.toml" in visitor.open("/validation?case=mine").problems
        visitor.leave()
