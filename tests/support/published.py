"""A copy of halibut-2023 with made-up published figures."""

import shutil

import pytest

from mse_core.formats.case_folder import BUILT_IN

HEAD = "om,cmp,statistic,value\n"
ROW = "base,combined,p_b_end_below_bmsy,0.4\n"


@pytest.fixture(scope="module")
def publish(tmp_path_factory):
    """Give a function that replaces the published table of the copy, and returns its folder."""
    folder = tmp_path_factory.mktemp("published") / "mine"
    shutil.copytree(BUILT_IN / "halibut-2023", folder)

    def write(table, rule="", kind="performance", top=""):
        (folder / "published/t.csv").write_text(table)
        (folder / "published/validation.toml").write_text(
            f'trust = "Little."\n{top}\n[[tables]]\ntitle = "T"\nfile = "t.csv"\nkind = "{kind}"\n'
            f'tolerances = [["", 0.08, 0]]\n[[tables.rules]]\n{rule}\n'
        )
        return folder

    return write
