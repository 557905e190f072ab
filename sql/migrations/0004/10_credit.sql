ALTER TYPE kmv.watchlist_row ADD ATTRIBUTE edf_in_use double precision, ADD ATTRIBUTE grade_in_use text;

-- A stress covers the whole book, and so firms and sectors that have no DD.
ALTER TABLE kmv.study_stress
    ALTER date DROP NOT NULL, ALTER dd DROP NOT NULL, ALTER dd_stressed DROP NOT NULL,
    ALTER dd_change DROP NOT NULL, ALTER threshold DROP NOT NULL, ALTER pd DROP NOT NULL,
    ALTER pd_stressed DROP NOT NULL, ALTER equity_value_stressed DROP NOT NULL,
    ALTER equity_vol_stressed DROP NOT NULL, ALTER default_point_stressed DROP NOT NULL,
    ALTER rate_stressed DROP NOT NULL;
ALTER TABLE kmv.study_stress_summary ALTER dd DROP NOT NULL, ALTER dd_stressed DROP NOT NULL;

-- The table from DD to EDF that applies while the settings name neither a table nor a model.
CREATE TABLE kmv.edf_table (
    horizon integer,
    dd      double precision,
    edf     double precision NOT NULL,
    PRIMARY KEY (horizon, dd)
);

-- It is the map that a study had fitted, if the nightly EDF rests on that or was about to.
WITH published AS (
    SELECT CAST(definition AS jsonb) AS setup FROM kmv.edf_setup
    WHERE from_run <= (SELECT run_id FROM kmv.head) ORDER BY from_run DESC LIMIT 1
)
INSERT INTO kmv.edf_table
SELECT CAST(point ->> 0 AS integer), CAST(point ->> 1 AS float8), CAST(point ->> 2 AS float8)
FROM published, jsonb_array_elements(setup -> 'points') point WHERE setup -> 'fitted_earlier' = 'true'
UNION ALL
SELECT horizon, dd, edf FROM kmv.edf_map
WHERE fitted_to IS NOT NULL AND edf_version IN (SELECT edf_version FROM kmv.study_edf)
  AND NOT EXISTS (SELECT FROM published);
