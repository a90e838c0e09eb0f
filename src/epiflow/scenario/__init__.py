"""What can be simulated: networks, diseases, evolutions and starts. Imports nothing heavy."""
