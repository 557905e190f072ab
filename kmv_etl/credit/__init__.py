"""Expected default frequencies and grades. It reads nothing but the model that it ships."""
