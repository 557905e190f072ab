-- The functions' rows as of the last publication.
CREATE OR REPLACE VIEW kmv.firm_now AS
SELECT * FROM kmv.portfolio((SELECT run_id FROM kmv.head), (SELECT as_of FROM kmv.head));

CREATE OR REPLACE VIEW kmv.counterparty_now AS
SELECT * FROM kmv.borrowers((SELECT run_id FROM kmv.head), (SELECT as_of FROM kmv.head));

CREATE OR REPLACE VIEW kmv.doubt AS SELECT d.* FROM kmv.head h, kmv.doubts(h.run_id, h.as_of) d;

CREATE OR REPLACE VIEW kmv.watchlist_now AS
SELECT * FROM kmv.watchlist((SELECT run_id FROM kmv.head), (SELECT as_of FROM kmv.head));
