# SPDX-License-Identifier: MIT
"""The expectations decide what Piglit may fail, so their reader is tested too."""

import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1] / "piglit"))
from listing import Listing, format_listing


def read(tmp_path, text):
    path = tmp_path / "listing.txt"
    path.write_bytes(text.encode())
    return Listing(path)


def test_a_test_overrides_its_group(tmp_path):
    listing = read(tmp_path, "\ufeff[skip]\r\na@\r\n\r\n[fail] the test's \r\n  a@b@c\r\n")
    assert listing.lookup("a@b@c") == ("fail", "the test's")
    assert listing.lookup("a@b@d")[0] == "skip"
    assert listing.lookup("ab@c")[0] == "pass"


def test_a_skip_is_not_a_pass(tmp_path):
    assert not read(tmp_path, "").allows("a@b", "skip")


def test_an_unknown_status_is_refused(tmp_path):
    with pytest.raises(SystemExit, match=r"listing\.txt:2"):
        read(tmp_path, "\n[fial]\na@b\n")


def test_a_written_listing_reads_back(tmp_path):
    results = {"a@b@c": "skip", "a@b@d": "skip", "a@e": "pass", "f@g": "fail"}
    listing = read(tmp_path, format_listing(results, ("skip", "fail")))
    assert {name: listing.lookup(name)[0] for name in results} == results
