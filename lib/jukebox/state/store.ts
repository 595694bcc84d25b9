// The jukebox's state on disk: one SQLite database, which one daemon at a time may hold.

import { closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { Database, SqliteError, type Value } from '../../../native/sqlite';
import { tryLock } from '../../../native/unix';
import { AudioError, ioError, unsupported } from '../../base/errors';
import { nameToBytes } from '../../base/file-names';

/** Kept in the database's user_version. Raise it with any change to the schema, and convert older databases. */
const SCHEMA_VERSION = 1;

/** Times are milliseconds since 1970. `tracks` and `folders` can be rebuilt from the music; the rest cannot. */
const SCHEMA = `
  CREATE TABLE state (name TEXT PRIMARY KEY, json TEXT NOT NULL);
  CREATE TABLE users (name TEXT PRIMARY KEY, rights TEXT NOT NULL, password TEXT);
  CREATE TABLE tracks (
    path TEXT PRIMARY KEY, source TEXT, size INTEGER NOT NULL, modifiedAt INTEGER NOT NULL, seconds REAL NOT NULL,
    format TEXT NOT NULL, tags TEXT NOT NULL, addedAt INTEGER NOT NULL, missingSince INTEGER);
  CREATE TABLE folders (path TEXT PRIMARY KEY, modifiedAt INTEGER NOT NULL, playlists TEXT NOT NULL);
  CREATE TABLE notes (
    path TEXT PRIMARY KEY, plays INTEGER NOT NULL, playedAt INTEGER, preferences TEXT NOT NULL, fingerprint TEXT);
  CREATE TABLE queue (
    id INTEGER PRIMARY KEY, afterId INTEGER NOT NULL, origin TEXT NOT NULL, user TEXT NOT NULL,
    priority INTEGER NOT NULL, path TEXT NOT NULL, track TEXT);
  CREATE TABLE history (
    serial INTEGER PRIMARY KEY, id INTEGER NOT NULL, origin TEXT NOT NULL, user TEXT NOT NULL, path TEXT NOT NULL,
    endedAt INTEGER NOT NULL, outcome TEXT NOT NULL);
  CREATE TABLE playlists (
    name TEXT PRIMARY KEY, user TEXT NOT NULL, sharing TEXT NOT NULL, modifiedAt INTEGER NOT NULL,
    content BLOB NOT NULL, ownersTargets TEXT NOT NULL);
  CREATE TABLE moods (name TEXT PRIMARY KEY, modifiedAt INTEGER NOT NULL, content BLOB NOT NULL);
  CREATE TABLE schedule (serial INTEGER PRIMARY KEY, user TEXT NOT NULL, line TEXT NOT NULL);
`;

/** The descriptor is never closed: the lock ends with the process, however that ends. */
function lock(folder: string): void {
  if (tryLock(openSync(nameToBytes(join(folder, 'lock')), 'a', 0o600))) return;
  throw new AudioError('io', `another jukefs is using ${folder}; name a different one with -d`);
}

export class Store {
  private readonly database: Database;

  constructor(private readonly folder: string) {
    const path = nameToBytes(join(folder, 'state.db'));
    try {
      mkdirSync(nameToBytes(join(folder, 'scratches')), { recursive: true, mode: 0o700 });
      lock(folder);
      // It holds password hashes. SQLite gives its journal the mode of this file.
      closeSync(openSync(path, 'a', 0o600));
      this.database = new Database(path);
      this.checkSchema();
    } catch (error) {
      throw ioError(`cannot use the state in ${folder}`, error);
    }
  }

  rows<Row>(sql: string, ...values: Value[]): Iterable<Row> {
    return this.database.rows<Row>(sql, ...values);
  }

  /** Joins the transaction that `commit` ends. */
  write(sql: string, ...values: Value[]): void {
    this.saving(() => {
      if (!this.database.isInTransaction) this.database.run('BEGIN');
      this.database.run(sql, ...values);
    });
  }

  commit(): void {
    if (this.database.isInTransaction) this.saving(() => this.database.run('COMMIT'));
  }

  /** A small value that `keep` stored. */
  recall<Kept>(name: string): Kept | undefined {
    const [row] = this.rows<{ json: string }>('SELECT json FROM state WHERE name = ?', name);
    return row && (JSON.parse(row.json) as Kept);
  }

  keep(name: string, value: unknown): void {
    this.write('REPLACE INTO state VALUES (?, ?)', name, JSON.stringify(value));
  }

  private saving(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw error instanceof SqliteError ? ioError(`cannot save the state in ${this.folder}`, error) : error;
    }
  }

  private checkSchema(): void {
    const [row] = this.rows<{ user_version: number }>('PRAGMA user_version');
    const version = row!.user_version;
    if (version > SCHEMA_VERSION) {
      throw unsupported(`the state in ${this.folder} has version ${version}, and is for a newer jukefs than this`);
    }
    // NORMAL loses nothing when the process dies, and spares each change a wait for the disk.
    this.database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL');
    if (version === 0) this.database.exec(`BEGIN; ${SCHEMA} PRAGMA user_version = ${SCHEMA_VERSION}; COMMIT`);
  }
}
