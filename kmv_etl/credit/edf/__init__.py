"""The EDF: its methods, its model, the fit, and the split into drivers."""
