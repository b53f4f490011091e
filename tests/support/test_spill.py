import numpy as np

from pypsa_hybrid_admm.support.spill import SMALLEST_SPILLED, release_pages, spilled


def test_released_pages_come_back_with_what_was_written_to_them():
    large, kept = np.arange(SMALLEST_SPILLED), np.ones(SMALLEST_SPILLED)
    copy, same = spilled((large, kept), kept)
    assert same is kept
    assert not np.shares_memory(copy, large)
    copy[7] = large[7] = -1
    release_pages()
    np.testing.assert_array_equal(copy, large)
