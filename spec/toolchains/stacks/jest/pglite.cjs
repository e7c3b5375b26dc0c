const { ConfigurationError, open, t } = require("rowsplit");

const db = open("pglite:");
afterAll(() => db.close());

test("answers", async () => {
  expect(await db.scalar("select 1", t.int)).toBe(1);
}, 120_000);

test("names the flag, without it", async () => {
  const error = await db.exec("select 1").catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigurationError);
  expect(error.message).toContain("NODE_OPTIONS=--experimental-vm-modules");
});
