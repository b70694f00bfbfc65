"""How any network does its task. Each analysis takes a `System`, and so needs no model of the code.

Inputs linger in any leaky network, and noise settles some response in any. So each measure is also
taken in untrained networks, and only what lies beyond all of those counts as a finding.
"""
