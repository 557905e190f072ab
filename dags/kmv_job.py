"""kmv-etl's DAGs. They come from the installed package, so a copy of this file stays current."""

import kmv_etl

globals().update(kmv_etl.airflow_dags())
