"""Large-population predictions; nothing here knows an engine."""
