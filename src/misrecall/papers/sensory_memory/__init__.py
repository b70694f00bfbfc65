"""Yang, Zhang & Lim (2024): a loop of a sensory ring and a memory ring."""
