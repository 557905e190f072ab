ALTER TABLE kmv.edf ADD edf_dd double precision, ADD asset_vol double precision;

-- The edition of the rules that a close's stress and lifetime PDs followed.
ALTER TABLE kmv.close ADD edition integer NOT NULL DEFAULT 1;
