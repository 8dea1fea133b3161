"""The workspace of a two-link arm with joint limits, and the number of ways to reach each point.

The hand's position is a family in the two joint angles, so `count` is the number of inverse-kinematics
solutions. It is checked against the law of cosines. Writes robot_arm.png. Lengths are metres.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

import adaptenv as ae

TOL = 1e-9
UPPER_ARM, FOREARM = 1.0, 0.7
SHOULDER, ELBOW = np.radians([-30, 150]), np.radians([-100, 145])
REACH = UPPER_ARM + FOREARM


def build() -> ae.Envelope:
    x, y = (f"{UPPER_ARM}*{f}(s) + {FOREARM}*{f}(s + t)" for f in ("cos", "sin"))
    return ae.envelope(ae.Family.from_expressions(x, y, s=SHOULDER, t=ELBOW), TOL)


def solutions(point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shoulder and elbow angles with the elbow bent each way, and whether the arm can take them."""
    hand = point @ [1, 1j]
    cosine = (np.abs(hand) ** 2 - UPPER_ARM**2 - FOREARM**2) / (2 * UPPER_ARM * FOREARM)
    elbow = np.multiply.outer([1, -1], np.arccos(np.clip(cosine, -1, 1)))
    shoulder = np.angle(hand / (UPPER_ARM + FOREARM * np.exp(1j * elbow)))
    shoulder = SHOULDER[0] + (shoulder - SHOULDER[0]) % (2 * np.pi)
    allowed = (np.abs(cosine) < 1) & (shoulder < SHOULDER[1]) & (ELBOW[0] < elbow) & (elbow < ELBOW[1])
    return shoulder, elbow, allowed


def check(arm: ae.Envelope) -> None:
    points = np.random.default_rng(0).uniform(-REACH, REACH, (200_000, 2))
    wrong = arm.count(points) != solutions(points)[2].sum(axis=0)
    assert not wrong.any(), f"{wrong.sum()} counts differ from the law of cosines"
    print(f"checked: {len(points):,} counts agree with the law of cosines")


def draw(arm: ae.Envelope, ax: Axes) -> None:
    minx, miny, maxx, maxy = arm.region.bounds
    grid = np.stack(np.meshgrid(np.linspace(minx, maxx, 900), np.linspace(miny, maxy, 700)), axis=-1)
    shades = ["white", "#deebf7", "#9ecae1"]
    ax.imshow(arm.count(grid), ListedColormap(shades), extent=(minx, maxx, miny, maxy), origin="lower")
    ax.plot(*arm.region.to_shapely(1e-3).exterior.xy, color="#08519c", linewidth=1)
    hand = np.array([0.35, 1.35])
    for shoulder in solutions(hand)[0]:
        elbow = UPPER_ARM * np.array([np.cos(shoulder), np.sin(shoulder)])
        ax.plot(*np.transpose([(0, 0), elbow, hand]), "o-", color="#e6550d", linewidth=3, mfc="white")
    ax.legend(handles=[Patch(color=shades[1], label="one way"), Patch(color=shades[2], label="two ways")])
    ax.set(xlim=(minx - 0.1, maxx + 0.1), ylim=(miny - 0.1, maxy + 0.1), title="Where a two-link arm reaches")


if __name__ == "__main__":
    arm = build()
    print(f"the hand reaches {arm.region.area:.7f} m^2")
    check(arm)
    draw(arm, plt.figure(layout="constrained").gca())
    plt.savefig("robot_arm.png", dpi=150)
