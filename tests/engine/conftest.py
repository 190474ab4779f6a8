import pytest


@pytest.fixture
def without_witnesses(monkeypatch):
    """For tests in which only a proof matters: a search for a witness that finds none takes seconds."""
    monkeypatch.setattr("dpcheck._refuter.search.refute", lambda *arguments: None)
