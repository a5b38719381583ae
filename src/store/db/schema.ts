/** The version of all that is stored for an account. A change to it needs a migration, and a fixture that tests it. */
export const FORMAT = 2;

const FORMAT_1 = `
  CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

  CREATE TABLE items (
    id TEXT PRIMARY KEY, parent TEXT, key TEXT, target TEXT, content_key TEXT, local_id TEXT,
    gone INTEGER NOT NULL, data TEXT NOT NULL
  );
  CREATE INDEX items_by_place ON items (parent, key);
  CREATE INDEX folders_by_parent ON items (parent) WHERE content_key IS NULL AND gone = 0;
  CREATE INDEX items_by_target ON items (target) WHERE target IS NOT NULL;
  CREATE INDEX items_by_local_id ON items (local_id) WHERE local_id IS NOT NULL;
  CREATE INDEX items_gone ON items (gone) WHERE gone > 0;

  CREATE TABLE listings (
    id TEXT PRIMARY KEY, listed_at INTEGER, listed_tick INTEGER NOT NULL DEFAULT 0, stale_tick INTEGER NOT NULL DEFAULT 0
  ) WITHOUT ROWID;

  CREATE TABLE ops (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, item TEXT NOT NULL, kind TEXT NOT NULL,
    parent TEXT, key TEXT, from_parent TEXT, from_key TEXT,
    not_before INTEGER NOT NULL, hold TEXT, data TEXT NOT NULL
  );
  CREATE INDEX ops_by_item ON ops (item);
  CREATE INDEX ops_by_place ON ops (parent, key) WHERE parent IS NOT NULL;
  CREATE INDEX ops_by_origin ON ops (from_parent, from_key) WHERE from_parent IS NOT NULL;
  CREATE INDEX ops_held ON ops (hold) WHERE hold IS NOT NULL;

  CREATE TABLE waits (
    op INTEGER NOT NULL REFERENCES ops ON DELETE CASCADE, earlier INTEGER NOT NULL REFERENCES ops ON DELETE CASCADE,
    PRIMARY KEY (op, earlier)
  ) WITHOUT ROWID;
  CREATE INDEX waits_by_earlier ON waits (earlier);

  CREATE TABLE content (sha TEXT PRIMARY KEY, size INTEGER NOT NULL, used_at INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX content_by_use ON content (used_at);

  CREATE TABLE versions (
    id TEXT NOT NULL, content_key TEXT NOT NULL, sha TEXT, size INTEGER, sent_sha TEXT, PRIMARY KEY (id, content_key)
  ) WITHOUT ROWID;

  CREATE TABLE bases (
    path TEXT NOT NULL, workspace TEXT NOT NULL, seen_at INTEGER NOT NULL, data TEXT NOT NULL,
    PRIMARY KEY (path, workspace)
  ) WITHOUT ROWID;

  CREATE TABLE pins (id TEXT PRIMARY KEY) WITHOUT ROWID;

  CREATE TABLE events (seq INTEGER PRIMARY KEY AUTOINCREMENT, window TEXT NOT NULL, data TEXT NOT NULL);
`;

/**
 * `free_ops` lists the operations that wait neither for the user nor for another, so that the sender need not pass over
 * all that do. It is no column of `ops`, since a window of format 1 that is still open inserts there by position.
 */
const ADD_FREE = `INSERT OR IGNORE INTO free_ops
  SELECT seq FROM ops WHERE hold IS NULL AND NOT EXISTS (SELECT 1 FROM waits WHERE op = seq)`;

/** Items have more flags, which a listing of format 1 lacks, so every folder is listed again when it is next viewed. */
const FORMAT_2 = `
  ALTER TABLE listings ADD COLUMN outside_feed INTEGER NOT NULL DEFAULT 0;
  UPDATE listings SET listed_tick = -1;

  UPDATE meta SET key = 'connectivity' WHERE key = 'link';
  UPDATE meta SET key = 'allStaleTick' WHERE key = 'staleTick';
  UPDATE meta SET key = 'anyStaleTick' WHERE key = 'doubtTick';
  UPDATE meta SET key = 'allStaleAt' WHERE key = 'doubtAgainAt';

  DROP INDEX ops_by_origin;
  CREATE INDEX ops_by_source ON ops (from_parent, from_key) WHERE from_parent IS NOT NULL;
  CREATE INDEX ops_delayed ON ops (not_before) WHERE not_before > 0;
  CREATE INDEX ops_from_editor ON ops (seq) WHERE data ->> 'isFromEditor';

  CREATE TABLE free_ops (op INTEGER PRIMARY KEY REFERENCES ops ON DELETE CASCADE);
  ${ADD_FREE};
  CREATE TRIGGER op_added AFTER INSERT ON ops BEGIN ${ADD_FREE} AND seq = NEW.seq; END;
  CREATE TRIGGER hold_changed AFTER UPDATE OF hold ON ops WHEN OLD.hold IS NOT NEW.hold BEGIN
    DELETE FROM free_ops WHERE op = NEW.seq;
    ${ADD_FREE} AND seq = NEW.seq;
  END;
  CREATE TRIGGER wait_added AFTER INSERT ON waits BEGIN DELETE FROM free_ops WHERE op = NEW.op; END;
  CREATE TRIGGER wait_removed AFTER DELETE ON waits BEGIN ${ADD_FREE} AND seq = OLD.op; END;

  CREATE TABLE local_trash (id INTEGER PRIMARY KEY AUTOINCREMENT, deleted_at INTEGER NOT NULL, data TEXT NOT NULL);
  -- Format 1 uploaded a new file even after its deletion, for the service's trash to keep. Now it is dropped unsent.
  INSERT INTO local_trash SELECT NULL, unixepoch() * 1000, json_object(
    'path', data -> 'path', 'kind', 'file',
    'files', json_array(json_object('path', data -> 'path', 'sha', data ->> 'sha', 'size', data ->> 'size'))
  ) FROM ops WHERE kind = 'write' AND item LIKE 'cloudfs-local:%' AND data ->> 'deletedBy' IN (SELECT seq FROM ops);
`;

/** What working copies keep; see agreed.ts and copyValues.ts. */
const WORKING_COPIES = `
  CREATE TABLE agreed (
    key INTEGER PRIMARY KEY AUTOINCREMENT, parent INTEGER NOT NULL, name TEXT NOT NULL,
    item TEXT NOT NULL, inode TEXT NOT NULL, sha TEXT, signature TEXT, data TEXT NOT NULL
  );
  CREATE UNIQUE INDEX agreed_by_place ON agreed (parent, name);
  CREATE INDEX agreed_folders ON agreed (parent, name, inode, signature) WHERE sha IS NULL;
  CREATE INDEX agreed_by_item ON agreed (item);
  CREATE INDEX agreed_by_inode ON agreed (inode);
  CREATE INDEX agreed_by_sha ON agreed (sha) WHERE sha IS NOT NULL;
  CREATE INDEX versions_by_sha ON versions (sha);

  CREATE TABLE copy_values (copy TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (copy, key));
`;

/** The statements at index N turn a store of format N into one of format N + 1. An empty database has format 0. */
export const MIGRATIONS: readonly string[] = [FORMAT_1, FORMAT_2 + WORKING_COPIES];
