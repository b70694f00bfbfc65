"""Each paper's keys of the config. They stand here so that the config imports no paper."""
