"""The swept path of an articulated lorry in a right-angle turn, and its clearance to a wall.

The trailer cuts the corner. The clearance is checked by searching all poses for the one nearest to the wall.
Writes lorry.png. Lengths are metres.
"""

import matplotlib.pyplot as plt
import numpy as np
import shapely
import shapely.affinity
from matplotlib.axes import Axes
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import adaptenv as ae

TOL = 1e-5
# Each body has its origin on its rear axle, and points along x. The kingpin is above the tractor's rear axle.
BODIES = shapely.box(-0.9, -1.25, 5.1, 1.25), shapely.box(-4.2, -1.275, 9.4, 1.275)
KINGPIN_TO_AXLE = 7.8
WALL = shapely.LineString([(-12, 5.5), (13, 5.5), (17, 9.5), (17, 36)])
# The driver steers smoothly in and out between these distances along a route of this length.
TURN, ROUTE = (7.0, 37.0), 52.0


def rates(distance: float, state: np.ndarray) -> list[float]:
    """How the tractor's x, y and heading and the trailer's heading change, if no wheel slips."""
    _, _, tractor, trailer = state
    phase = np.clip((distance - TURN[0]) / (TURN[1] - TURN[0]), 0, 1)
    curvature = np.pi / (TURN[1] - TURN[0]) * np.sin(np.pi * phase) ** 2
    return [np.cos(tractor), np.sin(tractor), curvature, np.sin(tractor - trailer) / KINGPIN_TO_AXLE]


DRIVE = solve_ivp(rates, (0, ROUTE), [0, 0, 0, 0], dense_output=True, rtol=1e-11, atol=1e-11).sol


def poses(distance: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Rows of x, y and heading: the tractor's, and the trailer's."""
    x, y, tractor, trailer = DRIVE(distance)
    axle = x - KINGPIN_TO_AXLE * np.cos(trailer), y - KINGPIN_TO_AXLE * np.sin(trailer)
    return np.transpose([x, y, tractor]), np.transpose([*axle, trailer])


def build() -> ae.Region:
    tractor, trailer = (
        ae.sweep(body, ae.Motion.from_poses(rows, smooth=True), TOL)
        for body, rows in zip(BODIES, poses(np.linspace(0, ROUTE, 209)), strict=True)
    )
    return tractor | trailer


def gap(swept: ae.Region) -> shapely.LineString:
    """The shortest line from the swept path to the wall."""
    return shapely.shortest_line(swept.to_shapely(), WALL)


def lorry_at(distance: float) -> list[shapely.Polygon]:
    return [
        shapely.affinity.translate(shapely.affinity.rotate(body, heading, (0, 0), use_radians=True), x, y)
        for body, (x, y, heading) in zip(BODIES, poses(distance), strict=True)
    ]


def check(swept: ae.Region) -> None:
    def clearance(distance: float) -> float:
        return shapely.distance(lorry_at(distance), WALL).min()

    stops, step = np.linspace(0, ROUTE, 500, retstep=True)
    closest = min(stops, key=clearance)
    least = minimize_scalar(clearance, bounds=(closest - step, closest + step)).fun
    assert abs(gap(swept).length - least) <= TOL, f"the nearest pose clears the wall by {least:.6f} m"
    corners = shapely.get_coordinates([lorry_at(stop) for stop in stops])
    assert swept.signed_distance(corners).max() <= TOL, "a corner of the lorry leaves the swept path"
    print(f"checked: the nearest pose clears the wall by {least:.5f} m, and no corner leaves the swept path")


def draw(swept: ae.Region, ax: Axes) -> None:
    swept.plot(ax)
    for distance in (0, 29, ROUTE):
        for body, colour in zip(lorry_at(distance), ("#08519c", "white"), strict=True):
            ax.fill(*body.exterior.xy, facecolor=colour, edgecolor="#08519c", linewidth=0.8)
    ax.plot(*WALL.xy, color="#252525", linewidth=3)
    line = gap(swept)
    ax.plot(*line.xy, color="#e6550d", linewidth=2)
    ax.annotate(f"{line.length:.2f} m", line.coords[1], (-42, 6), textcoords="offset points", color="#e6550d")
    ax.set_title("A lorry's swept path, and a wall")


if __name__ == "__main__":
    swept = build()
    print(f"{swept}, area {swept.area:.3f} m^2, clearance {gap(swept).length:.5f} m")
    check(swept)
    draw(swept, plt.figure(layout="constrained").gca())
    plt.savefig("lorry.png", dpi=150)
