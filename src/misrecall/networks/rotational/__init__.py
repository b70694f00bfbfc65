"""Noisy linear networks, dx/dt = A x + u(s) + noise (Ritter & Chadwick 2025). Time has no unit."""
