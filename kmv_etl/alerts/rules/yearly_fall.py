"""DD has lost over half in 365 days."""

from kmv_etl.alerts.fall import fall_rule

RULE = fall_rule("yearly_fall", days=365, share=0.5, loss="over half in a year")
