import pytest


@pytest.fixture(autouse=True)
def _search_briefly(short_search):
    pass


@pytest.fixture
def without_witnesses(monkeypatch):
    """For tests in which only a proof matters: a search for a witness that finds none takes seconds."""
    monkeypatch.setattr("dpcheck._refuter.search.refute", lambda *arguments: None)
