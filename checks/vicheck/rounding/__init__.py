"""The one rounding model. Every allowance in a verdict comes from this package."""
