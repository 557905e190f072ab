CREATE OR REPLACE VIEW bi.crises AS
SELECT name AS crisis, start AS start_date, "end" AS end_date
FROM kmv.tracked_crises((SELECT load_id FROM kmv.head));

COMMENT ON VIEW bi.crises IS 'One row per crisis. Edit them with crises.csv.';
COMMENT ON COLUMN bi.crises.start_date IS 'Its first day.';
COMMENT ON COLUMN bi.crises.end_date IS 'Its last day.';
