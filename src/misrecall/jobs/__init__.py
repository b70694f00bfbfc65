"""What only the workflow needs: its config, fingerprints of code, and where results lie."""
