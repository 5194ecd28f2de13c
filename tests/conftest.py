"""How the tests are dealt out to the workers of `make test`."""

import pytest


def group_of(item):
    """A file's tests share its fixtures, and several files share the one tiny study."""
    module = vars(item.module)
    reads_study = "finished" in module or "results_of" in module
    if reads_study:
        return "study"
    # Each real network takes long and shares nothing, so they may go to different workers.
    if item.path.name == "test_samples.py" and hasattr(item, "callspec"):
        return item.callspec.id
    return item.nodeid.partition("::")[0]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each group goes to one worker. The study is the longest, so it starts first."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
    items.sort(key=lambda item: group_of(item) != "study")
