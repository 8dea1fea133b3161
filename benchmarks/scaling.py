"""How time and memory grow, what a second core gives, and how long a new process takes."""

import operator
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import shapely

import adaptenv as ae
from benchmarks import inputs
from benchmarks.building import X, Y, first_answer
from benchmarks.regions import track
from benchmarks.timing import Options, race, row, seconds, timed


def _peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _jobs(size: int, rounded: bool) -> Iterator[tuple[str, Callable[[], object]]]:
    """Work whose input grows in proportion to `size`. Rounding is to the three decimals of a usual file."""

    def held(numbers: Any) -> Any:
        return numbers.round(3) if rounded else numbers

    def stroke(points: Any, radius: float, **options: bool) -> Callable[[], object]:
        return partial(ae.stroke, ae.Curve.from_points(held(points), **options), radius, 1e-4)

    land, circle = (
        shapely.transform(one, held) for one in (inputs.shore(6 * size), inputs.flattened_circle(size))
    )
    for feet in (10, -300, 3000):
        yield f"shore {feet:+} ft, {6 * size:,} corners", partial(ae.offset, land, feet, 0.01)
    for distance in (5, -45):
        yield f"circle {distance:+}, {size:,} corners", partial(ae.offset, circle, distance, 1e-4)
    both = [ae.offset(land, 0, 0.01).translate(x, x) for x in (0, 50)]
    yield f"two shores, {6 * size:,} corners each", partial(operator.and_, *both)
    yield f"trochoid, {2 * size:,} moves", stroke(inputs.trochoid(2 * size), 3)
    yield f"raster, {size // 2:,} passes", stroke(inputs.raster(size // 2), 3)
    yield f"spline, {size:,} segments", stroke(track(size), 6, closed=True, smooth=True)
    for name, poses in (
        ("noisy log", inputs.pose_log(size, 0.1, 0.01)),
        ("drive", inputs.pose_log(size, 1, 0)),
    ):
        yield (
            f"{name}, {size:,} poses",
            partial(ae.sweep, inputs.CAR, ae.Motion.from_poses(held(poses)), 1e-3),
        )
    for name, side in (("a growing", 1.5 * size**0.5), ("the same", 47)):
        discs = [ae.Curve.circle(1, centre) for centre in held(inputs.disc_centres(size, side))]
        yield f"{size:,} discs in {name} square", partial(ae.Region.from_curves, discs, tol=1e-4)
    rings = [ae.Curve.circle(1 + k) for k in range(size // 2)]
    yield f"{len(rings):,} nested rings", partial(ae.Region.from_curves, rings, fill_rule="evenodd")
    angles = np.linspace(0, 2 * np.pi, size // 2, endpoint=False)
    fan = [ae.Curve.circle(1, centre) for centre in held(inputs.pairs(np.exp(1j * angles)))]
    yield f"{len(fan):,} discs through a point", partial(ae.union_all, fan)


def growth(options: Options) -> Iterator[str]:
    size = 30 if options.quick else 1000
    patience = 0 if options.quick else 0.3
    sets = [_jobs(count, rounded) for rounded in (False, True) for count in (size, 10 * size)]
    for jobs in zip(*sets, strict=True):
        times, peaks = [timed(job, patience)[0] for _, job in jobs], [_peak(job) for _, job in jobs]
        notes = (
            f"{peaks[1] / 1e6:.0f} MB, {peaks[1] / peaks[0]:.1f}× the memory; "
            f"rounded, {times[3] / times[2]:.1f}× the time and {peaks[3] / peaks[2]:.1f}× the memory"
        )
        work, ratio = f"{jobs[1][0]}, against a tenth", f"{times[1] / times[0]:.1f}× the time"
        yield row(work, seconds(times[1]), seconds(times[0]), ratio, notes=notes)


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
        two, one = (timed(partial(run, workers), clock=perf_counter)[0] for workers in (2, 1))
        yield race(f"{work}: two threads against one", two, one)


def start(options: Options) -> Iterator[str]:
    """The processor time of new processes. Each job starts with an empty cache, and then runs again."""
    job = f"ae.envelope(ae.Family.from_expressions({X!r}, {Y!r}, t=('-pi', 'pi')), 1e-6).contains([1, 0.5])"
    with tempfile.TemporaryDirectory() as folder:
        plate = ae.offset(shapely.box(0, 0, 80, 40), 5)
        for name, hole in (
            ("arcs", ae.Curve.circle(6, (20, 20))),
            ("ellipse", ae.Curve.ellipse(9, 5, (20, 20))),
        ):
            (plate - hole).save(f"{folder}/{name}.dxf")
        offset = ["-m", "adaptenv", "offset", "--distance", "2", "-o", "out.dxf"]
        works = {
            "`adaptenv offset` on a DXF of lines and arcs": [*offset, "arcs.dxf"],
            "the same with an ellipse": [*offset, "ellipse.dxf"],
            "the same with mitres": [*offset, "ellipse.dxf", "--join", "miter"],
            "an envelope and a query": ["-c", f"import adaptenv as ae; {job}"],
            "`adaptenv compile`": ["-m", "adaptenv", "compile"],
        }
        for number, (work, words) in enumerate(works.items()):
            cache = {} if options.quick else {"NUMBA_CACHE_DIR": f"{folder}/{number}"}
            first, *later = (_process_time(words, folder, cache) for _ in range(2 if options.quick else 4))
            yield row(
                f"first run of {work}", seconds(first), "", "", notes=f"later runs: {seconds(min(later))}"
            )


def _process_time(words: list[str], folder: str, variables: dict[str, str]) -> float:
    before = sum(os.times()[2:4])
    subprocess.run(
        [sys.executable, *words], cwd=folder, env=os.environ | variables, check=True, capture_output=True
    )
    return sum(os.times()[2:4]) - before
