"""A cell in which h = 0 is a graph over one parameter: recognise it, and report its arcs and sides."""

from __future__ import annotations

from typing import NamedTuple

from adaptenv.base.algebra.casteljau import (
    clamped_root,
    copy_net,
    difference_range,
    sign_changes,
)
from adaptenv.base.algebra.horner import value_and_slope
from adaptenv.base.arrays import EPS, Floats
from adaptenv.base.jit import inner
from adaptenv.engine.sources.folds import arcs as A
from adaptenv.engine.sources.folds.findings import SearchTables, Waiting, add_side
from adaptenv.engine.sources.folds.jacobian import NetScratch

# A derivative may vary by this factor in a cell. More gives fewer cells and worse-conditioned roots.
SLOPE_RATIO = 16.0
# An arc may be this steep in its cell.
STEEPNESS = 8.0
# Repeated zeros are looked for up to this multiplicity, in this many columns.
MAX_MULTIPLICITY, COLUMNS = 8, 9


class MonotoneDerivative(NamedTuple):
    """The derivative of h of some `order` that is monotone in the parameter to `solve` for.

    It lies in `NetScratch.nets[order]` with that parameter second, and has bidegree (m, n). `rise` is the
    sign of its slope, or 0 if there is no such derivative.
    """

    solve: int
    order: int
    m: int
    n: int
    rise: float


@inner
def _place(low: float, high: float, fraction: float) -> float:
    return high if fraction >= 1.0 else min(low + fraction * (high - low), high)


@inner
def _monotone(net: Floats, m: int, n: int, di: int) -> float:
    """The least slope along (di, 1 - di), signed, if the zeros are a graph of bounded slope. Else 0."""
    low, high = difference_range(net, m, n, di, 1 - di)
    least, most = (low, high) if low > 0.0 else (-high, -low)
    if least * SLOPE_RATIO <= most or least <= 0.0:
        return 0.0
    other_low, other_high = difference_range(net, m, n, 1 - di, di)
    if least * STEEPNESS < max(-other_low, other_high):
        return 0.0
    return least if low > 0.0 else -least


@inner
def _column(net: Floats, m: int, n: int, x: float, choose: Floats, lines: Floats) -> None:
    """Fix the first variable: lines[2] gets the scaled coefficients."""
    for j in range(n + 1):
        for i in range(m + 1):
            lines[0, i] = net[i, j] * choose[m, i]
        lines[2, j] = value_and_slope(lines[0], m, x)[0] * choose[n, j]


@inner
def _repeats(graph: MonotoneDerivative, noise: float, scratch: NetScratch) -> bool:
    """Whether h and its lower derivatives vanish where the monotone one does."""
    _, order, m, n, rise = graph
    choose, nets, lines = scratch
    found = False
    for k in range(COLUMNS):
        x = k / (COLUMNS - 1)
        _column(nets[order], m, n, x, choose, lines)
        root = clamped_root(lines[2], n, rise, 0.5)
        inside = 0.0 < root < 1.0
        found = found or inside
        for lower in range(order):
            _column(nets[lower], m, n + order - lower, x, choose, lines)
            value = value_and_slope(lines[2], n + order - lower, root)[0]
            # Beyond the cell's edge the zero still fixes every sign, unless another branch has come in.
            expected = -rise if root >= 1.0 and (order - lower) % 2 == 0 else rise
            if (abs(value) if inside else -expected * value) > noise * (2 << lower):
                return False
    return found


@inner
def find_graph(
    h: Floats, m: int, n: int, noise: float, repeated: bool, scratch: NetScratch
) -> MonotoneDerivative:
    """Look for one arc of zeros, which may be a multiple one if `repeated`."""
    nets = scratch.nets
    by_s, by_t = _monotone(h, m, n, 1), _monotone(h, m, n, 0)
    transpose = abs(by_s) > abs(by_t)
    if by_s != 0.0 or by_t != 0.0:
        copy_net(h, m, n, transpose, nets[0])
        a, b, slope = (n, m, by_s) if transpose else (m, n, by_t)
        return MonotoneDerivative(
            A.SOLVE_S if transpose else A.SOLVE_T, 0, a, b, 1.0 if slope > 0.0 else -1.0
        )
    for solve in range(A.SOLVE_S, A.SOLVE_T + 1 if repeated else 0):
        a, b = (n, m) if solve == A.SOLVE_S else (m, n)
        copy_net(h, m, n, solve == A.SOLVE_S, nets[0])
        for order in range(1, min(b, MAX_MULTIPLICITY)):
            for i in range(a + 1):
                for j in range(b - order + 1):
                    nets[order, i, j] = nets[order - 1, i, j + 1] - nets[order - 1, i, j]
            slope = _monotone(nets[order], a, b - order, 0)
            if slope != 0.0:
                graph = MonotoneDerivative(solve, order, a, b - order, 1.0 if slope > 0.0 else -1.0)
                if _repeats(graph, noise, scratch):
                    return graph
                break
    return MonotoneDerivative(A.STRAIGHT, 0, m, n, 0.0)


@inner
def _crossings(graph: MonotoneDerivative, end: int, noise: float, scratch: NetScratch) -> tuple[int, float]:
    """Put the zeros along the cell's bottom (`end` 0) or top in `lines[3 + end]`, and a 1 after them.

    Returns their number and the sign before the first. A graze within `noise` is not a crossing.
    """
    net, lines = scratch.nets[graph.order], scratch.lines
    for i in range(graph.m + 1):
        lines[5, i] = net[i, end * graph.n]
        lines[2, i] = lines[5, i] * scratch.choose[graph.m, i]
    rounding = EPS * abs(net[0, graph.n] - net[0, 0])
    count, sign = sign_changes(lines[5:], lines[2], graph.m, max(noise, rounding), lines[3 + end])
    lines[3 + end, count] = 1.0
    if sign == 0.0:
        sign = graph.rise if end else -graph.rise
    return count, sign


@inner
def _root_on_side(graph: MonotoneDerivative, end: int, scratch: NetScratch) -> float:
    """The share of the way up the cell's left (`end` 0) or right side at which the arc meets it."""
    net, scaled = scratch.nets[graph.order], scratch.lines[2]
    for k in range(graph.n + 1):
        scaled[k] = net[end * graph.m, k] * scratch.choose[graph.n, k]
    return clamped_root(scaled, graph.n, graph.rise, 0.5)


@inner
def add_arcs(
    found: SearchTables, cell: Waiting, graph: MonotoneDerivative, noise: float, scratch: NetScratch
) -> bool:
    """Report the arcs and the sides of a cell. Returns whether it has any arc.

    The cell is seen with the parameter to solve for upwards. The zeros on its bottom and top cut it into
    upright strips, and a strip holds an arc if the signs below and above differ.
    """
    solve, order, m, n, rise = graph
    used = found.used[0]
    along, across = (0, 2) if solve == A.SOLVE_T else (2, 0)
    left, right = cell.bounds[along], cell.bounds[along + 1]
    bottom, top = cell.bounds[across], cell.bounds[across + 1]
    # Only a side of the patch forgives a graze. On a cut, both neighbours must see the same zeros.
    count_below, below = _crossings(graph, 0, noise if cell.lines[across] >= 0 else 0.0, scratch)
    count_above, above = _crossings(graph, 1, noise if cell.lines[across + 1] >= 0 else 0.0, scratch)
    zeros_below, zeros_above = scratch.lines[3], scratch.lines[4]

    has_arc = False
    i = j = 0
    x0 = _place(left, right, 0.0)
    y0 = top if below == -rise else bottom
    if below != above:
        y0 = _place(bottom, top, _root_on_side(graph, 0, scratch))
    while True:
        is_last = i >= count_below and j >= count_above
        ends_below = j >= count_above or (i < count_below and zeros_below[i] <= zeros_above[j])
        x1 = _place(left, right, zeros_below[i] if ends_below else zeros_above[j])
        if not is_last:
            y1 = bottom if ends_below else top
        elif below != above:
            y1 = _place(bottom, top, _root_on_side(graph, 1, scratch))
        else:
            y1 = top if below == -rise else bottom
        # Across a zero of even multiplicity, h keeps its sign.
        sign_below, sign_above = (rise, rise) if order % 2 else (below, above)
        add_side(found, cell, across, x0, x1, sign_below)
        if i + j == 0:
            add_side(found, cell, along, bottom, y0, sign_below)
            add_side(found, cell, along, y0, top, sign_above)
        add_side(found, cell, across + 1, x0, x1, sign_above)
        if is_last:
            add_side(found, cell, along + 1, bottom, y1, sign_below)
            add_side(found, cell, along + 1, y1, top, sign_above)
        if below != above:
            has_arc = True
            arc = found.arcs[used.arcs]
            used.arcs += 1
            arc.patch = cell.patch
            arc.leaf = used.leaves
            arc.kind = A.FOLD
            arc.across = solve
            arc.ends[0, along // 2], arc.ends[1, along // 2] = x0, x1
            arc.ends[0, across // 2], arc.ends[1, across // 2] = y0, y1
            arc.weight = int(sign_above - sign_below if solve == A.SOLVE_T else sign_below - sign_above)
            arc.box[0, 0], arc.box[0, 1] = left, right
            arc.box[1, 0], arc.box[1, 1] = bottom, top
            arc.degree[0], arc.degree[1] = m, n
            arc.offset = used.pool
            arc.rise = int(rise)
        if is_last:
            break
        if ends_below:
            i += 1
            below = -below
        else:
            j += 1
            above = -above
        x0, y0 = x1, y1
    if has_arc:
        net, choose = scratch.nets[order], scratch.choose
        for i in range(m + 1):
            for j in range(n + 1):
                found.pool[used.pool + i * (n + 1) + j] = net[i, j] * choose[m, i] * choose[n, j]
        used.pool += (m + 1) * (n + 1)
    return has_arc
