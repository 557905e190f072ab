"""Everything that a person can do. Front ends call these, and nothing below them."""
