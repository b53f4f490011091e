"""What is done with a case: plans, margins, baselines, replays, sweeps and simulations."""
