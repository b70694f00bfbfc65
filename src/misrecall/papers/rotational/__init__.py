"""Ritter & Chadwick (2025): the best linear memories rotate."""
