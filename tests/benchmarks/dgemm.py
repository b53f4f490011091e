"""Prints the rate of a dense matrix product on all cores, in Gflop/s: the machine's yardstick."""

import timeit

import numpy as np
from scipy.linalg.blas import dgemm

SIZE = 3000

if __name__ == "__main__":
    square = np.asfortranarray(np.random.default_rng(0).random((SIZE, SIZE)))
    times = timeit.repeat(lambda: dgemm(1.0, square, square), number=1, repeat=5)
    print(2 * SIZE**3 / min(times) / 1e9)
