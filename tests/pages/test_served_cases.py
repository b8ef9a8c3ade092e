"""A served case that breaks harms only itself, and its download holds only its own files."""

import base64
import io
import json
import shutil
import zipfile

import pytest

from mse_core import list_cases, load_case
from mse_core.formats.case_folder import case_folder
from mse_core.formats.published import read_publication
from pages.server.catalogue import own_files
from tests.support.client import Client, components
from tests.support.server import Server, copy_case, prepend, without_warm_up

PAGES = ("overview", "operating-models", "procedures", "projections", "performance", "trade-offs", "advice")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with Server(folder, "--case", str(copy_case(folder / "ours")), command=without_warm_up()) as server:
        yield server
    assert "Traceback" not in server.log()


@pytest.fixture
def ours(server):
    return copy_case(server.folder / "ours")


def download(client, query):
    return client.wait(client.start_task("export", query))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda folder: prepend(folder / "case.toml", "sd = 0,3"), "line 1"),
        (lambda folder: (folder / "surveys.csv").unlink(), "surveys.csv"),
        (shutil.rmtree, "moved or deleted"),
    ],
    ids=["typo", "deleted file", "deleted folder"],
)
def test_a_broken_case_harms_only_itself(server, ours, damage, named):
    client, other = Client(server.url), "?case=halibut-2023&om=base&replicates=20"
    damage(ours)
    assert list(components(client.panel(other), "PlainInput"))
    assert client.results("validation", "?case=halibut-2017")["content"]
    for page in PAGES:
        answer = client.results(page, other)
        assert answer["content"]
        assert "message" not in json.dumps(answer["problems"])

    for query in ("", "?case=ours"):  # it is the default case
        answer = client.results("overview", query)
        assert answer["content"] == []
        refusal, panel = download(client, f"{query}&form.file=study.toml"), client.panel(query)
        for told in map(json.dumps, (answer, refusal, panel)):
            assert "The case ours" in told
            assert named in told
            assert str(server.folder) not in told
        assert "export-file" not in refusal
        (picker,) = components(panel, "PlainInput")
        assert picker["shown"] == "ours"
        assert len(list(components(panel, "option"))) == 1 + len(list_cases())
    assert client.wait(client.start_task("template", ""))["template-file"]

    copy_case(ours)
    assert client.results("overview", "")["content"]


@pytest.mark.slow
def test_a_download_of_an_unknown_case_is_not_another_cases(server, ours):
    answer = download(Client(server.url), "?case=hake&form.file=results.zip")
    assert "export-file" not in answer
    assert "Unknown case 'hake'" in json.dumps(answer)


@pytest.mark.slow
def test_a_cases_download_holds_only_its_own_files(server, ours):
    own = {path.name for path in ours.iterdir() if path.is_file()}
    for name in ("raw/logbooks.csv", "logbooks.csv", "passwords.toml", "published/old/draft.csv"):
        (ours / name).parent.mkdir(exist_ok=True)
        (ours / name).write_text("confidential")
    content = download(Client(server.url), "?form.file=case.zip")["export-file"]["data"]["content"]
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(content))) as archive:
        names = {name.removeprefix("ours/") for name in archive.namelist()}
    tables = {f"published/{file.name}" for file in (ours / "published").glob("*.csv")}
    assert tables
    assert names == {*own, *tables, "published/validation.toml"}


@pytest.mark.slow
@pytest.mark.parametrize("name", list_cases())
def test_a_cases_own_files_give_the_same_case_and_published_results(name, tmp_path):
    copy = tmp_path / name
    (copy / "published").mkdir(parents=True)
    for path, content in own_files(case_folder(name)).items():
        (copy / path).write_bytes(content)
    assert load_case(copy).fingerprint == load_case(name).fingerprint
    assert read_publication(copy) == read_publication(case_folder(name))


@pytest.mark.slow
def test_broken_published_results_harm_only_what_needs_them(server, ours):
    client = Client(server.url)
    prepend(ours / "published/validation.toml", "trust = ")
    assert client.results("overview", "")["content"]
    assert client.results("validation", "?case=halibut-2017")["content"]
    answer = client.results("validation", "")
    assert "validation.toml" in json.dumps(answer)
    assert "content" not in answer
    content = download(client, "?form.file=case.zip")["export-file"]["data"]["content"]
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(content))) as archive:
        assert archive.read("ours/published/validation.toml").startswith(b"trust = \n"), "it comes as it is"
