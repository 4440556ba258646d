"""How many of some terminals the objects of one size hold, and the weights that give chosen means."""
