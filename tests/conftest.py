import os

from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# The matrices are small, and the tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None
)
settings.load_profile("seeded")
