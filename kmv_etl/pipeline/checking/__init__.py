"""The check step: pass the staged rows through the gate and store them as facts."""
