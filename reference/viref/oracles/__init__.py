"""What a step may call: the operator F, and terms with a proximal map, such as sets."""
