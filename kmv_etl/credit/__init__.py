"""From a DD or a statement to an EDF, a grade and a loss. No I/O."""
