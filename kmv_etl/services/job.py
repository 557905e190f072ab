"""The job, which holds the settings and the open warehouse. Most services take one."""

from kmv_etl.pipeline.job import Job, open_job

__all__ = ["Job", "open_job"]
