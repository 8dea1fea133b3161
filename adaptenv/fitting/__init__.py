"""From patches to implicit pieces: the quadtree, the solver, the piece table and its proof."""
