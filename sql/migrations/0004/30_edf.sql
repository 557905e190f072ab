ALTER TABLE kmv.edf ADD edf_dd double precision, ADD asset_vol double precision;

-- The edition of the rules for shocks that a close's stress followed.
ALTER TABLE kmv.close ADD stress_edition integer NOT NULL DEFAULT 1;
