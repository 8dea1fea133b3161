"""How time and memory grow, what a second core gives, and how long a new process takes."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np

import adaptenv as ae
from benchmarks.building import X, Y, first_answer
from benchmarks.regions import track
from benchmarks.timing import Options, race, row, seconds, timed


def growth(options: Options) -> Iterator[str]:
    sizes, times, peaks = (100, 1000) if options.quick else (1000, 10_000), [], []
    for size in sizes:
        path = ae.Curve.from_points(track(size), closed=True, smooth=True)
        times.append(timed(lambda: ae.stroke(path, 6, 1e-6))[0])  # noqa: B023
        tracemalloc.start()
        ae.stroke(path, 6, 1e-6)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    work = f"stroke of {sizes[1]:,} segments, against our own of {sizes[0]:,}"
    yield row(
        work,
        seconds(times[1]),
        seconds(times[0]),
        f"{times[1] / times[0]:.1f}×",
        "13×",
        times[1] <= 13 * times[0],
    )
    megabytes = [f"{peak / 1e6:.1f} MB" for peak in peaks]
    yield row(
        "its peak memory",
        megabytes[1],
        megabytes[0],
        f"{peaks[1] / peaks[0]:.1f}×",
        "13×",
        peaks[1] <= 13 * peaks[0],
    )


def cores(options: Options) -> Iterator[str]:
    segments, count = (1000, 10**5) if options.quick else (20_000, 10**7)
    path = ae.Curve.from_points(track(segments), closed=True, smooth=True)
    family = ae.Family.from_motion(ae.Curve.circle(6), ae.Motion.along(path))
    envelope, cloud = (
        first_answer(1e-6),
        np.random.default_rng(3).uniform((-0.5, -0.5), (3.5, 1.5), (count, 2)),
    )
    for work, run in (
        (f"build of {4 * segments:,} patches", lambda workers: ae.envelope(family, 1e-6, workers=workers)),
        (f"`contains`, {count:,} points", lambda workers: envelope.contains(cloud, workers=workers)),
        (f"`distance`, {count:,} points", lambda workers: envelope.distance(cloud, workers=workers)),
    ):
        two, one = (timed(partial(run, workers))[0] for workers in (2, 1))
        yield race(f"{work}: two threads against one", two, one, 1.6)


def start(options: Options) -> Iterator[str]:
    job = f"ae.envelope(ae.Family.from_expressions({X!r}, {Y!r}, t=('-pi', 'pi')), 1e-6).contains([1, 0.5])"
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ if options.quick else {**os.environ, "NUMBA_CACHE_DIR": cache}
        for work, code, limit in (
            ("a process that imports adaptenv", "", 0.5),
            ("a process to its first result ever", job, 30),
            ("a later process to its first result", job, 2),
        ):
            began = perf_counter()
            subprocess.run(
                [sys.executable, "-c", f"import adaptenv as ae; {code}"], check=True, env=environment
            )
            took = perf_counter() - began
            yield row(work, seconds(took), "", "", f"{limit} s", took < limit)
