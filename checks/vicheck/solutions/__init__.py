"""What the theorems need to know of a problem: a solution, and the properties of F."""
