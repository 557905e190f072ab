"""The loan book: its positions, its stress, the month's close and the pack."""
