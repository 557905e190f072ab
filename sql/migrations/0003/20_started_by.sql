ALTER TABLE kmv.run ADD started_by text;  -- NULL for a run of an earlier release
