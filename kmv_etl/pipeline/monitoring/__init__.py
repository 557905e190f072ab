"""The job's status, and the watchdog that mails its problems to the operator."""
