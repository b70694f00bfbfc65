"""A folder for each paper, named as its target is. `docs/development.md` says what one holds."""
