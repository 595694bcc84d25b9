// SQLite, from the system's libsqlite3.

import { memoryAt, openLibrary, type Pointer } from './library';

const sqlite = openLibrary('libsqlite3', [0]);

type Out = [Pointer | null];
type OfHandle<Result> = (handle: Pointer) => Result;
type OfColumn<Result> = (statement: Pointer, index: number) => Result;
type Bind<Item> = (statement: Pointer, index: number, value: Item, sizeInBytes: number, destructor: number) => number;

const open = sqlite.func<(path: Buffer, database: Out) => number>('int sqlite3_open(const void *, _Out_ void **)');
const errmsg = sqlite.func<OfHandle<string>>('const char *sqlite3_errmsg(void *)');
const exec = sqlite.func<(database: Pointer, sql: string, ...callback: [null, null, null]) => number>(
  'int sqlite3_exec(void *, const char *, void *, void *, void *)',
);
const getAutocommit = sqlite.func<OfHandle<number>>('int sqlite3_get_autocommit(void *)');
const prepare = sqlite.func<(database: Pointer, sql: string, size: number, statement: Out, tail: null) => number>(
  'int sqlite3_prepare_v2(void *, const char *, int, _Out_ void **, void *)',
);
const step = sqlite.func<OfHandle<number>>('int sqlite3_step(void *)');
const reset = sqlite.func<OfHandle<number>>('int sqlite3_reset(void *)');
const bindNull = sqlite.func<OfColumn<number>>('int sqlite3_bind_null(void *, int)');
const bindDouble = sqlite.func<(statement: Pointer, index: number, value: number) => number>(
  'int sqlite3_bind_double(void *, int, double)',
);
const bindText = sqlite.func<Bind<string>>('int sqlite3_bind_text(void *, int, const char *, int, intptr_t)');
const bindBlob = sqlite.func<Bind<Uint8Array>>('int sqlite3_bind_blob(void *, int, const void *, int, intptr_t)');
const columnCount = sqlite.func<OfHandle<number>>('int sqlite3_column_count(void *)');
const columnName = sqlite.func<OfColumn<string>>('const char *sqlite3_column_name(void *, int)');
const columnType = sqlite.func<OfColumn<number>>('int sqlite3_column_type(void *, int)');
const columnDouble = sqlite.func<OfColumn<number>>('double sqlite3_column_double(void *, int)');
const columnText = sqlite.func<OfColumn<string>>('const char *sqlite3_column_text(void *, int)');
const columnBlob = sqlite.func<OfColumn<Pointer | null>>('void *sqlite3_column_blob(void *, int)');
const columnBytes = sqlite.func<OfColumn<number>>('int sqlite3_column_bytes(void *, int)');

const [OK, ROW, DONE] = [0, 100, 101];
const [TEXT, BLOB, NULL] = [3, 4, 5];
/** In place of a destructor: SQLite is to copy the value. */
const TRANSIENT = -1;

/** Undefined stands for NULL. Text ends at its first NUL. */
export type Value = string | number | Uint8Array | undefined;

export class SqliteError extends Error {}

function bind(statement: Pointer, index: number, value: Value): number {
  if (value === undefined) return bindNull(statement, index);
  if (typeof value === 'number') return bindDouble(statement, index, value);
  if (typeof value === 'string') return bindText(statement, index, value, -1, TRANSIENT);
  // An empty array may have a null address, which would bind NULL.
  return bindBlob(statement, index, value.length > 0 ? value : Buffer.alloc(1), value.length, TRANSIENT);
}

function column(statement: Pointer, index: number): Value {
  const type = columnType(statement, index);
  if (type === NULL) return undefined;
  if (type === TEXT) return columnText(statement, index);
  if (type !== BLOB) return columnDouble(statement, index);
  const address = columnBlob(statement, index);
  return Buffer.from(address ? new Uint8Array(memoryAt(address, columnBytes(statement, index))) : []);
}

/** It stays open until the process ends. Statements are compiled once, so keep values out of the SQL. */
export class Database {
  private readonly handle: Pointer;
  private readonly statements = new Map<string, Pointer>();

  constructor(path: Buffer) {
    const out: Out = [null];
    const status = open(Buffer.concat([path, Buffer.of(0)]), out);
    this.handle = out[0]!;
    this.check(status);
  }

  get isInTransaction(): boolean {
    return getAutocommit(this.handle) === 0;
  }

  /** Runs any number of statements that take no values. */
  exec(sql: string): void {
    this.check(exec(this.handle, sql, null, null, null));
  }

  run(sql: string, ...values: Value[]): void {
    const statement = this.bound(sql, values);
    try {
      this.check(step(statement));
    } finally {
      reset(statement);
    }
  }

  /** Gives each row as an object, by the names of its columns. */
  *rows<Row>(sql: string, ...values: Value[]): Generator<Row, void> {
    const statement = this.bound(sql, values);
    const names = Array.from({ length: columnCount(statement) }, (_, index) => columnName(statement, index));
    try {
      while (this.check(step(statement)) === ROW) {
        const row: Record<string, Value> = {};
        names.forEach((name, index) => (row[name] = column(statement, index)));
        yield row as Row;
      }
    } finally {
      reset(statement);
    }
  }

  private bound(sql: string, values: readonly Value[]): Pointer {
    if (!this.statements.has(sql)) {
      const out: Out = [null];
      this.check(prepare(this.handle, sql, -1, out, null));
      this.statements.set(sql, out[0]!);
    }
    const statement = this.statements.get(sql)!;
    values.forEach((value, index) => this.check(bind(statement, index + 1, value)));
    return statement;
  }

  private check(status: number): number {
    if (status === OK || status === ROW || status === DONE) return status;
    throw new SqliteError(errmsg(this.handle));
  }
}
