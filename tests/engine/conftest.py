import pytest


@pytest.fixture(autouse=True)
def _search_briefly(short_search):
    pass
