"""A heated horizontal tube in a downward mist: its dry correlations, and the liquid film on its front."""
