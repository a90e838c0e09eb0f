"""The plan of jobs, content keys and the store."""
