"""What several studies share. The names below are those that every study needs."""

from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.inputs import Evidence
from kmv_etl.studies.shared.study import Study, Tables

__all__ = ["Evidence", "Study", "StudyDeclined", "Tables"]
