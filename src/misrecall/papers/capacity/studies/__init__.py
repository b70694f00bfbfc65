"""The computations behind the figures. Each file is one job."""
