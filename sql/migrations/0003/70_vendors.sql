-- Whether the vendor dealt with the request: `given`, even if with an error; `denied`, for this
-- client; or `none`, as its quota was used up or it was not asked. The next pull is ordered by this.
ALTER TABLE kmv.pull ADD answer text;
UPDATE kmv.pull SET answer = CASE WHEN status = 'failed' THEN 'none' ELSE 'given' END;
