import { readFileSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import pg from "pg";
import { ConfigurationError, connect, type Session } from "rowsplit";
import { from } from "rowsplit/model";
import { describe, expect, it, onTestFinished } from "vitest";
import { useDatabase } from "../support/database.js";
import { HTTPLogEntry, Person, STORED, type Stored } from "./stored-records.js";

const read = (name: string): string => readFileSync(new URL(name, import.meta.url), "utf8");
const TABLES = read("stored-tables.sql");
const ROWS = read("stored-rows.sql");

const released = useDatabase(TABLES + ROWS);

async function expectRecords(db: Session, { type, records }: Stored): Promise<void> {
  expect(await from(type).orderBy("id").all(db)).toEqual(records);
}

/** A table's rows as the server prints them for plain `pg`. */
async function printed(url: string, table: string): Promise<unknown[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(`select stored::text from ${table} stored order by id`)).rows;
  } finally {
    await client.end();
  }
}

describe.each([true, false])("with preparedStatements: %s, the stored rows", (preparedStatements) => {
  it.each(STORED)("of $table read back", async (stored) => {
    await using db = await connect(released.url, { preparedStatements });
    // A statement's first run may travel as text, and a later one in binary.
    await expectRecords(db, stored);
    await expectRecords(db, stored);
  });

  it("are linked by the default foreign keys", async () => {
    await using db = await connect(released.url, { preparedStatements });
    expect(await from(Person).preload("entries").find(db, 2)).toMatchObject({ entries: [{ id: 1 }] });
    expect(await from(HTTPLogEntry).preload("person").find(db, 1)).toMatchObject({ person: { id: 2 } });
  });
});

describe.each([true, false])("written today, as a list: %s", (asList) => {
  const today = useDatabase(TABLES);

  it("the rows are the same", async () => {
    await using db = await connect(today.url);
    await db.exec("set timezone = 'Asia/Tokyo'");
    for (const { table, write } of STORED) {
      await write(db, asList);
      expect(await printed(today.url, table)).toEqual(await printed(released.url, table));
    }
  });
});

// A folder is tens of megabytes, so this one is laid out here: PGlite's defaults in `data`, and a process id beside it.
it("opens a pglite: folder, unless a running process holds its lock", async () => {
  const folder = await mkdtemp(join(tmpdir(), "rowsplit-released-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  const engine = await PGlite.create(join(folder, "data"));
  await engine.exec(TABLES + ROWS);
  await engine.close();

  const lock = join(folder, "rowsplit.lock");
  await writeFile(lock, String(process.ppid));
  await expect(connect(`pglite:${folder}`)).rejects.toThrow(ConfigurationError);
  const noSuchProcess = 2 ** 31 - 1;
  await writeFile(lock, String(noSuchProcess));
  await using db = await connect(`pglite:${folder}`);
  for (const stored of STORED) await expectRecords(db, stored);
});
