import os

import pytest
from support import Desk

# A sanitizer's finding must not pass for the exit status 1 that some tests expect.
os.environ.setdefault("ASAN_OPTIONS", "exitcode=99")
os.environ.setdefault("UBSAN_OPTIONS", "exitcode=99")


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path) as desk:
        yield desk
