"""The questions besides the optimum: each is a pass over the circuit with its counters unfolded."""
