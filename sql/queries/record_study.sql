-- Record a study's outcome, unless one from a later run is there.
INSERT INTO kmv.study AS old VALUES (:study, :status, :note, :options, :run_id, :as_of,
                                     :model, :model_version, :looks_ahead)
ON CONFLICT (study) DO UPDATE
SET status = :status, note = :note, options = :options, run_id = :run_id, as_of = :as_of,
    model = :model, model_version = :model_version, looks_ahead = :looks_ahead,
    refreshed_at = now()
WHERE old.run_id <= :run_id
