import gc
import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from command import ROOT, compile_flowgraphs
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.register_profile("long", deadline=None, max_examples=3000, database=None)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, which the programs under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    gc.freeze()  # or every collection after a flowgraph would walk all the imported modules


@pytest.fixture
def rng():
    return np.random.default_rng(2012)


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """The programs that grcc makes of the examples, by name."""
    return compile_flowgraphs(ROOT.glob("examples/*.grc"), tmp_path_factory.mktemp("examples"))
