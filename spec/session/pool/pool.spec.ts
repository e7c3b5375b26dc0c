import { type Database, open } from "rowsplit";
import { afterAll, afterEach, beforeAll, describe, expect } from "vitest";
import { useDatabase } from "../../support/database.js";
import { describeSession } from "../suite/index.js";
import { modes, modeTitle } from "../suite/modes.js";

const database = useDatabase();

describe.each(modes)(`a pool with ${modeTitle}`, (mode) => {
  let db: Database;
  beforeAll(() => {
    db = open(database.url, { ...mode, maxPoolSize: 3 });
  });
  afterEach(() => expect.poll(() => db.stats, { interval: 2 }).toMatchObject({ inUse: 0, waiting: 0 }));
  afterAll(() => db.close());

  describeSession(() => db, {});
});
