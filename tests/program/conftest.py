import os

import pytest
from support import ROOT, Desk

os.environ.setdefault("LSAN_OPTIONS", f"suppressions={ROOT}/tests/leaks.supp:print_suppressions=0")
os.environ.setdefault("ASAN_OPTIONS", "exitcode=99")
os.environ.setdefault("UBSAN_OPTIONS", "exitcode=99")


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path) as desk:
        yield desk
