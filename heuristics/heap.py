"""A binary heap of routers for Dijkstra's algorithm in kernels.

The heap is the first ``size`` entries of two arrays, and entry 0 has the least key.
"""

from optmesh.base.arrays import Floats, Longs
from optmesh.base.compilation import inline_helper


@inline_helper
def heap_push(routers: Longs, keys: Floats, size: int, router: int, key: float) -> int:
    """Add a router to the heap, and return the heap's new size."""
    place = size
    while place > 0 and keys[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        routers[place] = routers[parent]
        keys[place] = keys[parent]
        place = parent
    routers[place] = router
    keys[place] = key
    return size + 1


@inline_helper
def heap_pop(routers: Longs, keys: Floats, size: int) -> int:
    """Remove the first router from the heap, and return the heap's new size."""
    size -= 1
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        routers[place] = routers[child]
        keys[place] = keys[child]
        place = child
    routers[place] = routers[size]
    keys[place] = keys[size]
    return size
