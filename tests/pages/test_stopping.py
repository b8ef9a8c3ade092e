"""Work that has begun can be stopped part-way."""

import io

import pytest

from mse_core import Study, run_study
from mse_core.reports import result_files
from tests.support.client import Client
from tests.support.server import CountingServer, wait_until


class Stop(Exception):
    pass


def stop_part_way(share):
    if 0 < share < 1:
        raise Stop


def test_writing_an_export_can_be_stopped(halibut):
    results = run_study(halibut, Study(replicates=10))
    with pytest.raises(Stop):
        result_files.write_replicates(results, io.BytesIO(), stop_part_way)
    with pytest.raises(Stop):
        result_files.excel_workbook(results, stop_part_way)


@pytest.mark.slow
def test_a_worker_drops_the_trial_of_a_search_that_was_left(tmp_path):
    with CountingServer(tmp_path) as server:
        client = Client(server.url)
        slow = "?cmp=counting&replicates=20000&om=base,lowrec,highM,senM,lorM"
        client.start_task("sweep", f"{slow}&form.steps=4&form.up=pause&form.from-pause=0.3&form.to-pause=0.4")
        wait_until(lambda: server.batches(0))
        client.close_tab()
        wait_until(lambda: not server.is_working_on(0))
        assert server.batches(0) < 65  # one trial's
    assert "Traceback" not in server.log()
