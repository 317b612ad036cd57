import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from striation.engine.basics.caching import kept


def test_results_are_kept_by_count_and_by_size_and_a_thread_keeps_its_last():
    made = []

    @kept(3, lambda array, _: array.size, most_bytes=100)
    def zeros(size):
        made.append(weakref.ref(array := np.zeros(size)))
        return array

    def alive_after(*sizes):
        for size in sizes:
            zeros(size)
        return [each().size for each in made if each() is not None]

    assert alive_after(1, 2, 3, 1, 4) == [1, 3, 4]
    assert alive_after(60, 50) == [50]
    assert (alive_after(500, 500), len(made)) == ([50, 500], 7)
    assert alive_after(50) == [50]
    with ThreadPoolExecutor(1) as other:
        assert other.submit(zeros, 50).result() is zeros(50)
