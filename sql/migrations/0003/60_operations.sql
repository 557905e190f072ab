ALTER TABLE kmv.run
    ADD input    text,                            -- the folder that a DAG run was given
    ADD gave_way boolean NOT NULL DEFAULT false;  -- it fell silent, and another run cleared it away

ALTER TABLE kmv.pulse
    ADD tasks    integer NOT NULL DEFAULT 0,  -- Airflow tasks that began and have not ended
    ADD retry_at timestamptz;                 -- when Airflow is due to try a failed task again
