"""The open curves of a drawing as a graph: which ends meet, and which edges only repeat others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from adaptenv.base.algebra.graphs import clusters, components
from adaptenv.base.arrays import Floats, Ints
from adaptenv.io.repair import walks
from adaptenv.io.repair.fill_rules import line_strings
from adaptenv.io.repair.repeats import first_of_each, lies_on
from adaptenv.io.repair.walks import Walk

# Edges that leave a node within this angle are compared. The first sides of flattened arcs differ by less.
PARALLEL = 0.06
# An edge is compared with this many others at a node, which bounds the work on a fan of thousands.
NEIGHBOURS = 6
# Gaps are sought in rounds, each this much wider, so that near ends are paired before far ones are listed.
WIDENING = 8


class LooseEdges:
    """Flattened edges and the nodes at their ends, numbered as in `walks`. `left` are not yet in a walk.

    Ends within `same` are one node. Edges within `negligible` of each other may be the same edge.
    """

    def __init__(self, lines: list[Floats], sags: Floats, same: float, negligible: float) -> None:
        self.lines, self.sags, self.same, self.negligible = lines, sags, same, negligible
        counts = np.array([len(line) for line in lines])
        points, firsts = np.concatenate(lines), np.cumsum(counts) - counts
        tips = np.column_stack([firsts, firsts + counts - 1]).ravel()
        self.ends = points[tips]
        self.sizes = (np.maximum.reduceat(points, firsts) - np.minimum.reduceat(points, firsts)).max(axis=1)
        z = (points - points[0]).view(np.complex128)[:, 0]
        self.headings: list[float] = np.angle(z[tips + np.tile([1, -1], len(lines))] - z[tips]).tolist()
        sides = np.append(np.diff(z), 0)
        sides[tips[1::2]] = 0
        self.lengths: list[float] = np.add.reduceat(np.abs(sides), firsts).tolist()
        self.swept: list[float] = (np.add.reduceat((z.conj() * sides).imag, firsts) / 2).tolist()
        # A node is named by one of its ends.
        self.nodes = clusters(self.ends - points[0], same)
        self.left: list[int] = np.flatnonzero(self.sizes > same).tolist()

    def take_loops_in_order(self, trusted: bool) -> list[Walk]:
        """Remove the loops that were drawn edge after edge, if they account for all that they touch.

        The order tells the two sides of a crack from one line drawn twice, and parts loops that touch.
        """
        nodes = self.nodes.tolist()
        loops = walks.loops_in_order(nodes, self.left) if self.left else []
        if not trusted:
            stray = set(self.left).difference(half // 2 for loop in loops for half in loop)
            part = self._parts().tolist()
            mixed = {part[2 * edge] for edge in stray}
            loops = [loop for loop in loops if part[loop[0]] not in mixed and self._encloses(loop)]
        self._remove({half // 2 for loop in loops for half in loop})
        return loops

    def drop_repeats(self) -> int:
        """Remove edges that others trace again, whole or in parts, and count them."""
        self._snap()
        count, nodes = len(self.left), self.nodes.tolist()
        self.left = first_of_each(
            self.left, lambda edge: min(self.lines[edge].tobytes(), self.lines[edge][::-1].tobytes())
        )
        leaving, dropped = walks.leaving(nodes, self.left), set[int]()
        for halves in leaving.values():
            for pair in self._parallel(halves):
                # Of two that are as long, the later is dropped.
                short, long = sorted(pair)
                if self.lengths[short // 2] > self.lengths[long // 2] + self._reach(short // 2):
                    short, long = long, short
                if short // 2 != long // 2 and dropped.isdisjoint((short // 2, long // 2)):
                    dropped.update(self._repeated(long, short, nodes, leaving, dropped))
        self._remove(dropped)
        return count - len(self.left)

    def join_overlaps(self) -> None:
        """Join straight lines whose free ends each lie on the other."""
        free = np.array([half for half in self._odd_ends(1).tolist() if len(self.lines[half // 2]) == 2])
        if len(free) < 2:
            return
        tree = shapely.STRtree(line_strings([self.lines[half // 2] for half in free]))
        found = free[tree.query(shapely.points(self.ends[free]), "dwithin", self.negligible)]
        lying, links, taken = set(map(tuple, found.T.tolist())), [], set[int]()
        for a, b in sorted(lying):
            opposed = np.cos(self.headings[a] - self.headings[b]) < -np.cos(PARALLEL)
            if a // 2 < b // 2 and (b, a) in lying and opposed and taken.isdisjoint((a, b)):
                links.append((a, b))
                taken.update((a, b))
        self._merge(links)

    def close_gaps(self, gap: float, *, own_ends: bool = True) -> float:
        """Join free ends in pairs, nearest first, and return the widest gap that was closed.

        Without `own_ends`, an edge whose own ends are nearest keeps them free.
        """
        pairs = self._nearest_ends(gap)
        pairs = [pair for pair in pairs if own_ends or pair[0] // 2 != pair[1] // 2]
        self._merge([(a, b) for a, b, _ in pairs])
        return max((distance for _, _, distance in pairs), default=0.0)

    def _nearest_ends(self, gap: float) -> list[tuple[int, int, float]]:
        """Pairs of unmatched ends, and their distances. Nearest first, so that no short edge is jumped."""
        odd, free = self._odd_ends(None), set(self._odd_ends(1).tolist())
        pairs, taken, reach = [], set[int](), self.negligible
        while len(odd) > 1:
            reach = min(reach * WIDENING, gap)
            points = shapely.points(self.ends[odd])
            found = odd[shapely.STRtree(points).query(points, "dwithin", reach)]
            found = found[:, found[0] < found[1]]
            distances = np.hypot(*(self.ends[found[0]] - self.ends[found[1]]).T)
            order = np.argsort(distances, kind="stable")
            for (a, b), distance in zip(found.T[order].tolist(), distances[order].tolist(), strict=True):
                # The two ends of an edge meet only if it is a loop, much larger than the gap.
                stub = a // 2 == b // 2 and self.sizes[a // 2] < 2 * distance
                if taken.isdisjoint((a, b)) and (a in free or b in free) and not stub:
                    taken.update((a, b))
                    pairs.append((a, b, distance))
            odd = np.array([half for half in odd.tolist() if half not in taken])
            if reach >= gap or free <= taken:
                break
        return pairs

    def take_rest(self) -> list[Walk]:
        """Remove all the edges, as outlines and open walks."""
        left, self.left = self.left, []
        return walks.outlines_first(self.nodes.tolist(), left, self.headings, self.swept)

    def _halves(self) -> Ints:
        return (2 * np.array(self.left, dtype=np.int64)[:, None] + np.arange(2)).ravel()

    def _odd_ends(self, degree: int | None) -> Ints:
        """One end at each node where an odd number meet, or just `degree` of them."""
        halves = self._halves()
        _, first, degrees = np.unique(self.nodes[halves], return_index=True, return_counts=True)
        return halves[first[degrees % 2 == 1 if degree is None else degrees == degree]]

    def _parts(self) -> Ints:
        """For each end, the connected part that it belongs to."""
        return components(len(self.nodes), *self.nodes[self._halves()].reshape(-1, 2).T)[self.nodes]

    def _merge(self, ends: Sequence[Sequence[int]]) -> None:
        if len(ends):
            self.nodes = components(len(self.nodes), *self.nodes[np.array(ends)].T)[self.nodes]

    def _remove(self, edges: set[int]) -> None:
        self.left = [edge for edge in self.left if edge not in edges]

    def _encloses(self, loop: Walk) -> bool:
        """Whether a loop does more than go out and back."""
        blur = sum((self.same + self.sags[half // 2]) * self.lengths[half // 2] for half in loop)
        return bool(abs(walks.area_of(loop, self.swept)) > blur)

    def _snap(self) -> None:
        """Join each end that lacks a partner to the nodes that are negligibly near."""
        odd, halves = self._odd_ends(None), self._halves()
        if not len(odd):
            return
        halves = halves[np.unique(self.nodes[halves], return_index=True)[1]]
        tree = shapely.STRtree(shapely.points(self.ends[halves]))
        first, second = tree.query(shapely.points(self.ends[odd]), "dwithin", self.negligible)
        self._merge([pair for pair in zip(odd[first], halves[second], strict=True) if pair[0] != pair[1]])
        collapsed = (self.nodes[::2] == self.nodes[1::2]) & (self.sizes <= 2 * self.negligible)
        self._remove(set(np.flatnonzero(collapsed).tolist()))

    def _parallel(self, halves: Walk) -> Iterator[tuple[int, int]]:
        """The pairs among some half-edges that set out in about one direction."""
        if len(halves) < 2:
            return
        around = sorted((self.headings[half], half) for half in halves)
        around += [(heading + 2 * np.pi, half) for heading, half in around[:NEIGHBOURS]]
        for k, (heading, half) in enumerate(around[: len(halves)]):
            for other_heading, other in around[k + 1 : k + 1 + NEIGHBOURS]:
                if other_heading - heading > PARALLEL:
                    break
                yield half, other

    def _reach(self, edge: int) -> float:
        return self.negligible + float(self.sags[edge])

    def _repeated(
        self, long: int, short: int, nodes: list[int], leaving: dict[int, Walk], dropped: set[int]
    ) -> list[int]:
        """Follow edges that lie on `long`, from `short` on. Returns those that the drawing can do without."""
        line = shapely.LineString(self.lines[long // 2])
        shapely.prepare(line)

        def follows(half: int) -> bool:
            return lies_on(self.lines[half // 2], line, self._reach(long // 2) + self.sags[half // 2])

        trail, used, onward = [], {long // 2}, [short]
        while (half := next(filter(follows, onward), None)) is not None:
            trail.append(half // 2)
            used.add(half // 2)
            if nodes[half ^ 1] == nodes[long ^ 1]:
                return [long // 2]
            there = [other for other in leaving[nodes[half ^ 1]] if other // 2 not in dropped]
            if len(there) == 1:
                return trail
            onward = [other for other in there if other // 2 not in used]
        return []
