CREATE TABLE kmv.quality_result (
    run_id       integer,
    dataset      text,
    check_name   text,
    rows_checked bigint NOT NULL,
    rows_failed  bigint NOT NULL,
    PRIMARY KEY (run_id, dataset, check_name)
);
