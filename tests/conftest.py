import gc

import pytest


@pytest.fixture(autouse=True, scope="module")
def _spare_the_collector():
    """Thousands of lowerings set off many collections, and each would walk all of scipy and LibCST again."""
    usual = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(100_000)
    yield
    gc.set_threshold(*usual)
    gc.unfreeze()


@pytest.fixture
def short_search(monkeypatch):
    """A search for a witness that finds none takes seconds. Nearly all that are found take a fraction of that."""
    monkeypatch.setattr("dpcheck._refuter.search._WORK", 350_000)


@pytest.fixture
def without_witnesses(monkeypatch):
    """For tests in which only a proof matters."""
    monkeypatch.setattr("dpcheck._refuter.search.refute", lambda *arguments: None)
