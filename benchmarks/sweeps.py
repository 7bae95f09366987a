"""The study of configs/faults: simulated time against the real clock, and two jobs against one."""

import itertools
import shutil
import tomllib

import tomli_w

from benchmarks.measure import BOOLMESH, ROOT, Row, timed

STUDY = ROOT / "configs" / "faults"


def run(folder):
    shutil.copytree(STUDY, folder, dirs_exist_ok=True)
    study, numbers = tomllib.loads((STUDY / "study.toml").read_text()), itertools.count()

    def sweep(changes, *words):
        """Seconds for the whole command, with its start-up, its workers' and its plot."""
        config = folder / f"{next(numbers)}.toml"
        config.write_text(tomli_w.dumps(study | changes))
        return timed(BOOLMESH, "sweep", config, "--out", config.with_suffix(".csv"), *words)[0]

    # All 120 runs would wait for 40 minutes on the real clock. Each has the same number of rounds.
    part = {"seeds": 1, "grid": study["grid"] | {"drop": [0.3], "faulty": [1]}}
    virtual, real = sweep(part), sweep(part | {"clock": "real"})
    yield Row(
        "Two runs of the study, 100 ms links",
        f"`--clock virtual`: {virtual:.1f} s",
        f"the real clock: {real:.1f} s",
        f"{virtual / real:.3f}",
    )
    two, one = sweep({}, "--jobs", 2), sweep({}, "--jobs", 1)
    yield Row(
        "The whole study, 120 runs",
        f"`--jobs 2`: {two:.1f} s",
        f"`--jobs 1`: {one:.1f} s",
        f"{two / one:.2f}",
    )
