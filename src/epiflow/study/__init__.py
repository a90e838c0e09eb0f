"""How a study is written: YAML, sweeps, claims and plot options. Imports nothing heavy."""
