import { type Connection, connect } from "rowsplit";
import { afterAll, beforeAll, describe } from "vitest";
import { useDatabase } from "../support/database.js";
import { describeSession } from "./suite/index.js";
import { modes, modeTitle } from "./suite/modes.js";

const database = useDatabase();

describe.each(modes)(`a connection with ${modeTitle}`, (mode) => {
  let connection: Connection;
  beforeAll(async () => {
    connection = await connect(database.url, mode);
  });
  afterAll(() => connection.close());

  describeSession(() => connection, {});
});
