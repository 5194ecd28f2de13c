"""How the tests are dealt out to the workers of `make test`."""

import pytest


def group_of(item):
    """A file's tests share its fixtures, and several files share the one tiny study."""
    module = vars(item.module)
    reads_study = "finished" in module or "results_of" in module or "tiny_study" in module
    return "study" if reads_study else item.nodeid.partition("::")[0]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each group goes to one worker. The study is the longest, so it starts first."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
    items.sort(key=lambda item: group_of(item) != "study")
