"""One paper's analyses on another's networks."""
