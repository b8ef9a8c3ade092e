"""What a user stored with an earlier release opens whole, and gives the results that this release gave."""

import pytest

from benchmarks.regression import records

from .stored_files import RELEASES, folder_of, opened, results_file

# Another processor or another numpy may round differently, and a simulation adds up such differences.
TOLERANCE = 1e-4
STORED = [
    (release, file.name.removesuffix(".json.gz"))
    for release in RELEASES
    for file in sorted(folder_of(release).glob("results/*.json.gz"))
]


@pytest.mark.parametrize(("release", "item"), STORED)
def test_it_opens_with_the_same_results(release, item):
    stored = records.read(results_file(release, item))
    found = records.differences(stored, opened(release, item), TOLERANCE)
    # All the words in these records are from the user's own files, so they must stay too.
    assert [str(each) for each in found if each.kind != "addition"] == []
