"""A released import path, which every project's Snakefile uses."""

from misrecall.commands.project import home as home
