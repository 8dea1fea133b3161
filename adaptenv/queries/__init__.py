"""Questions put to a piece table: indexes, point kernels, intersections and trimming."""
