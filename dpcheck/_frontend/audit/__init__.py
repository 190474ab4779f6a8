"""Pass 5: what can defeat a proof from outside the lowered code."""
