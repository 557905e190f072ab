"""DD has lost over a quarter in 30 days."""

from kmv_etl.alerts.fall import fall_rule

RULE = fall_rule("monthly_fall", days=30, share=0.25, loss="over a quarter in 30 days")
