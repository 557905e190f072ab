"""The pages that the report and the desk share."""
