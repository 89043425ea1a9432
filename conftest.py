"""Examples in the README, the docs and docstrings run in an empty folder, with `gp` imported."""

import pytest

import geoprob


@pytest.fixture(autouse=True)
def _examples(request, doctest_namespace):
    doctest_namespace["gp"] = geoprob
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
