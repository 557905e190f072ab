"""What several studies share. `study.Study` says what a study's module must define."""

from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.inputs import StudyInputs
from kmv_etl.studies.shared.study import Tables

__all__ = ["StudyDeclined", "StudyInputs", "Tables"]
