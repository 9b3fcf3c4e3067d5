"""What holds for every test: no download is tried, and nothing is cached in the user's home."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]

# The search for doctests imports every module, and this one is a program that writes files.
collect_ignore = ["promises/format1"]

os.environ["ALMPREC_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ.pop("ALMPREC_BENCH", None)
# Kept between runs, as tracing and compiling take most of the time of a first run.
os.environ["ALMPREC_CACHE"] = str(ROOT / ".test_cache" / "almprec")
os.environ["XDG_CACHE_HOME"] = str(ROOT / ".test_cache")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of reference files that may lie beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "mtx-format").is_dir():
        pytest.skip("the reference files in ../shared are absent")
    return folder
