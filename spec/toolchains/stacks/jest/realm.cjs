const { ConstraintError, open, sql, t } = require("rowsplit");

const db = open(process.env.DATABASE_URL);
afterAll(() => db.close());

// Jest runs a test in a realm of its own, while structuredClone() makes objects of Node's.
test.each([
  ["Jest", (value) => value],
  ["Node", structuredClone],
])("takes a date and bytes of %s's realm", async (_realm, own) => {
  const date = own(new Date("2024-02-29T12:00:00.123Z"));
  expect(await db.scalar(sql`select ${date}::timestamptz = '2024-02-29 12:00:00.123Z'`, t.boolean)).toBe(true);
  expect(await db.scalar(sql`select encode(${own(new Uint8Array([1, 255]))}, 'hex')`, t.string)).toBe("01ff");
});

test("throws errors that instanceof knows", async () => {
  await expect(db.exec("insert into groups values (10, 'again')")).rejects.toBeInstanceOf(ConstraintError);
  expect(await db.scalar("select 1", t.int)).toBe(1);
});
