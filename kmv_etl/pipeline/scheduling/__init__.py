"""The DAGs, and the steps as their tasks."""
