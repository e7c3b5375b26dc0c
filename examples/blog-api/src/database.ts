import { readFile } from "node:fs/promises";
import { type Database, open, sql, type Transaction, t } from "rowsplit";
import { verifySchema } from "rowsplit/model";
import { Umzug } from "umzug";
import { Author, Post, User } from "./models.js";

/** Runs the new files. The lock makes a second process wait, and then find nothing to do. */
async function migrate(tx: Transaction): Promise<void> {
  await tx.script("select pg_advisory_xact_lock(7001); create table if not exists migrations (name text primary key)");
  await new Umzug({
    migrations: {
      glob: ["../migrations/*.sql", { cwd: import.meta.dirname }],
      resolve: ({ name, path }) => ({ name, up: async () => tx.script(await readFile(path!, "utf8")) }),
    },
    storage: {
      executed: () => tx.queryAll("select name from migrations", t.string),
      logMigration: async ({ name }) => void (await tx.exec(sql`insert into migrations values (${name})`)),
      unlogMigration: async ({ name }) => void (await tx.exec(sql`delete from migrations where name = ${name}`)),
    },
    logger: undefined,
  }).up();
}

/** Migrates and checks in one transaction, so a database that does not match the models is left as it was. */
export async function openDatabase(url: string): Promise<Database> {
  const db = open(url);
  try {
    await db.transaction((tx) => migrate(tx).then(() => verifySchema(tx, [User, Author, Post])));
    return db;
  } catch (error) {
    await db.close();
    throw error;
  }
}
