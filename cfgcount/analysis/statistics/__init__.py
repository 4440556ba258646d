"""How many of some terminals the objects of a size hold, and the weights for chosen means."""
