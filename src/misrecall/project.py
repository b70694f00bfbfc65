"""A released import path, which every project's Snakefile uses."""

from misrecall.jobs.home import home as home
