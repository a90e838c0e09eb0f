"""The structures that engines share."""
