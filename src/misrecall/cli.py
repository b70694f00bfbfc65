"""The entry point of the command `misrecall`."""

from misrecall.commands.app import main as main
