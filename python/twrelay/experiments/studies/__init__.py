"""Studies of the OFDM link, one a file. Each defines a `STUDY`."""

from importlib import import_module

from .study import Study

# A study's name is its file's, which is imported only when it runs.
STUDIES = (
    "loss",
    "impairments",
    "doppler",
    "lock",
    "imbalance",
    "goodput",
    "adaptation",
    "distortion",
    "room",
    "protocols",
)


def find_study(name: str) -> Study:
    if name not in STUDIES:
        raise ValueError(f"unknown study {name!r}; the studies are {', '.join(STUDIES)}")
    return import_module(f"{__name__}.{name}").STUDY
