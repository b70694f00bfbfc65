"""Descriptive models of responses."""
