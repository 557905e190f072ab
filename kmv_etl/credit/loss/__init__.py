"""What a loan is expected to lose, over a year and over its life, and why that changed."""
