-- A row for each lease, so that a commit writes only those that changed.
CREATE TABLE leases (
    uid TEXT NOT NULL,
    id TEXT NOT NULL,
    lease BLOB NOT NULL,
    PRIMARY KEY (uid, id)
) WITHOUT ROWID;
