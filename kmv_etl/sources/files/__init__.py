"""Read tables in the forms that people save them in, and refuse any that is ambiguous."""
