"""What several studies share. `study.Study` says what a study's module must define."""

from kmv_etl.studies.shared.inputs import StudyInputs
from kmv_etl.studies.shared.study import Tables

__all__ = ["StudyInputs", "Tables"]
