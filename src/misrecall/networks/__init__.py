"""Recurrent networks. Each family emits the trials dataset."""
