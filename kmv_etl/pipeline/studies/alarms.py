"""Lead times and false alarms of each alert level."""

import pandas as pd

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import SHOWN, Study, Tables, days_of_warning, each_model, headed
from kmv_etl.reporting.study_charts import validation
from kmv_etl.reporting.study_charts.canvas import profile_names
from kmv_etl.studies.alarms import alarm_record, alarm_summary, lead_times
from kmv_etl.warehouse.models import Model


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    alerts = evidence.settings.alerts
    levels = tuple(dict.fromkeys(alerts.levels()))

    def test(model: Model) -> Tables:
        record = pd.concat(
            alarm_record(
                evidence.days(model, keys, ["dd"]),
                evidence.defaults,
                evidence.as_of,
                levels,
                alerts.hysteresis,
            )
            for keys in evidence.shards()
        )
        summary = alarm_summary(record)
        leads = lead_times(record) if summary["defaults"].any() else record.iloc[:0]
        return {"alarm_summary": summary, "lead_times": evidence.named(leads)}

    views = each_model(evidence, test, notes)
    if views["lead_times"].empty:
        notes.append("No scored firm has defaulted: there are no lead times, and no alarm is true.")
    return views


def _present(views: Tables) -> Tables:
    rows = views["alarm_summary"].sort_values(["model", "level"], ascending=[True, False])
    tables = {
        "Alarms by level": headed(
            rows.assign(model=profile_names(rows)),
            model="Profile",
            level="DD below",
            alarms="Alarms",
            false_alarms="False",
            false_alarms_per_firm_year="False per firm-year",
            defaults="Defaults",
            caught="Caught",
            median_lead_days="Median lead, days",
        )
    }
    if len(leads := views["lead_times"]):
        wide = days_of_warning(leads.assign(Profile=profile_names(leads)), "level", "Profile")
        wide = wide.iloc[:, ::-1].rename(columns="Below {:g}".format)
        tables["Days of warning before the latest defaults"] = wide.tail(2 * SHOWN).reset_index()
    return tables


STUDY = Study(
    "alarms",
    "Lead times and false alarms",
    "An alarm starts when DD falls below a level. It is true if it stood at some time in the year "
    "before the firm's default, and false once a year has passed without one.",
    ("alarm_summary", "lead_times"),
    _compute,
    _present,
    validation.alarms,
)
