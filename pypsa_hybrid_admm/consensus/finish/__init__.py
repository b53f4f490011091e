"""From the last iterate to an exact optimum, and from that to the one that the tie rule names."""
