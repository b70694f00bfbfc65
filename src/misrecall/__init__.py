"""Behaviour in, circuit hypothesis out: models of swap errors in working memory."""

from importlib.metadata import version

__version__ = version("misrecall")
