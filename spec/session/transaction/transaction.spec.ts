import { type Database, open, type Transaction } from "rowsplit";
import { afterAll, afterEach, beforeAll, beforeEach, describe } from "vitest";
import { useDatabase } from "../../support/database.js";
import { describeSession } from "../suite/index.js";
import { modes, modeTitle } from "../suite/modes.js";

const database = useDatabase();

describe.each(modes)(`a transaction with ${modeTitle}`, (mode) => {
  let db: Database;
  let tx: Transaction;
  beforeAll(() => {
    db = open(database.url, mode);
  });
  beforeEach(async () => {
    tx = await db.beginTransaction();
  });
  afterEach(async () => {
    await using finished = tx;
    await finished.commit();
  });
  afterAll(() => db.close());

  describeSession(() => tx, { inTransaction: true });
});
