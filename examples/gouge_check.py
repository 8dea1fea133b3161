"""Does a milling cutter bite into the part? The gouges are `sweep & part`.

A sound toolpath rolls round the part's two corners, touches it all the way and removes nothing. A hasty one
takes a chord across each corner. Its gouges are checked against their closed form. Writes gouge_check.png.
Lengths are millimetres.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import adaptenv as ae

TOL = 1e-6
RADIUS = 8.0
# A block with a round notch in its top. The paths keep the cutter's centre one radius away.
PART = "M 0 0 H 70 V 30 H 53 A 18 18 0 0 0 17 30 H 0 Z"
SOUND = (
    "M -8 0 V 30 A 8 8 0 0 0 0 38 H 17 A 8 8 0 0 0 25 30 A 10 10 0 0 1 45 30 "
    "A 8 8 0 0 0 53 38 H 70 A 8 8 0 0 0 78 30 V 0"
)
HASTY = "M -8 0 V 30 L 0 38 H 17 A 8 8 0 0 0 25 30 A 10 10 0 0 1 45 30 A 8 8 0 0 0 53 38 H 70 L 78 30 V 0"


def build(toolpath: str = HASTY) -> tuple[ae.Region, ae.Region, ae.Region]:
    """The part, all that the cutter passes over, and the gouges."""
    part = ae.Region.from_curves(ae.Curve.from_svg_path(PART), tol=TOL)
    cut = ae.sweep(ae.Curve.circle(RADIUS), ae.Motion.along(ae.Curve.from_svg_path(toolpath)), TOL)
    return part, cut, cut & part


def check(gouges: ae.Region) -> None:
    # A chord passes RADIUS/√2 from its corner, so the cutter takes off a right triangle of this height.
    height = RADIUS * (1 - math.sqrt(0.5))
    miss = abs(gouges.area - 2 * height**2)
    assert miss <= TOL * gouges.length, f"the gouges are not two triangles of {height**2:.6f} mm^2"
    print(f"checked: the gouges are two triangles of {height**2:.6f} mm^2")


def draw(regions: tuple[ae.Region, ae.Region, ae.Region], ax: Axes) -> None:
    for region, colour in zip(regions, ("#bdbdbd", "#c6dbef", "#e6550d"), strict=True):
        for polygon in getattr(shape := region.to_shapely(0.01), "geoms", [shape]):
            ax.fill(*polygon.exterior.xy, color=colour, linewidth=0)
    path = ae.Curve.from_svg_path(HASTY)
    ax.plot(*path(np.linspace(*path.domain, 901)).T, "--", color="#08519c", linewidth=1)
    ax.add_patch(plt.Circle((-RADIUS / 2, 30 + RADIUS / 2), RADIUS, fill=False, color="#08519c"))
    ax.set(aspect="equal", title="A toolpath that cuts two corners")


if __name__ == "__main__":
    assert not build(SOUND)[2].pieces, "the sound toolpath gouges"
    print("checked: the sound toolpath leaves the part whole")
    regions = build(HASTY)
    for gouge in regions[2].to_shapely().geoms:
        print(
            f"the hasty one takes {gouge.area:.6f} mm^2 at ({gouge.centroid.x:.1f}, {gouge.centroid.y:.1f})"
        )
    check(regions[2])
    draw(regions, plt.figure(layout="constrained").gca())
    plt.savefig("gouge_check.png", dpi=150)
