import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that read the one tiny study go to one worker, so that it runs once."""
    for item in items:
        if "tmp_path_factory" in item.fixturenames and "tiny_study" in item.path.read_text("utf-8"):
            item.add_marker(pytest.mark.xdist_group("study"))
