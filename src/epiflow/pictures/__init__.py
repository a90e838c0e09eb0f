"""Pictures of a scenario and of one of its runs, which is played again for them."""
