import { readFile } from "node:fs/promises";
import { type Database, open } from "rowsplit";
import { verifySchema } from "rowsplit/model";
import { Author } from "./models/author.js";
import { Post } from "./models/post.js";
import { User } from "./models/user.js";

/** Creates the tables that are missing, and refuses a database that does not match the models. */
export async function openDatabase(url: string): Promise<Database> {
  const db = open(url);
  try {
    const schema = await readFile(new URL("schema.sql", import.meta.url), "utf8");
    // One transaction, so that a database that is refused is left as it was.
    await db.transaction(async (tx) => {
      await tx.script(schema);
      await verifySchema(tx, [User, Author, Post]);
    });
    return db;
  } catch (error) {
    await db.close();
    throw error;
  }
}
