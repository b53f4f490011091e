"""The Newton system and the iterate, spread over the workers, in SIMD lanes and dense panels."""
