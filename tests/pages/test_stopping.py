"""Work that has begun can be stopped part-way."""

import io

import pytest

from mse_core import Study, run_study
from mse_core.reports import result_files
from tests.support.server import wait_until


class Stop(Exception):
    pass


def stop_part_way(share):
    if 0 < share < 1:
        raise Stop


def test_writing_an_export_can_be_stopped(halibut):
    results = run_study(halibut, Study(replicates=100))
    with pytest.raises(Stop):
        result_files.write_replicates(results, io.BytesIO(), stop_part_way)
    with pytest.raises(Stop):
        result_files.excel_workbook(results, stop_part_way)


@pytest.mark.slow
def test_a_worker_drops_the_trial_of_a_search_that_was_left(server, client):
    axes = "form.steps=2&form.from-mark=47&form.up=pause&form.from-pause=0.9&form.to-pause=1"
    client.start_task("sweep", f"?cmp=counting&replicates=20000&om=base&{axes}")
    wait_until(lambda: server.batches(47))
    client.close_tab()
    wait_until(lambda: not server.is_working_on(47))
    assert server.batches(47) < 13  # the batches of one whole trial
