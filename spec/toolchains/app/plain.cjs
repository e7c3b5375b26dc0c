const { JOIN, report } = require("./report.cjs");

/** Declares the classes through one loading of the package, and queries through another, which may be the same. */
module.exports = async function run(declaring, querying = declaring, session = undefined) {
  const { defineEntity, Table, optional, QueryError } = declaring;
  class User {}
  class Group {}
  defineEntity(User, { id: { primaryKey: true }, name: {}, groupId: { nullable: true } });
  defineEntity(Group, { id: { primaryKey: true }, name: {} });
  Table("users")(User);

  const db = session ?? querying.open(process.env.DATABASE_URL);
  const rows = await db.queryAll(JOIN, [User, optional(Group)]);
  const found = await querying.from(User).where({ name: "bob" }).all(db);
  const error = await db.exec("select 1 / 0").catch((thrown) => thrown);
  if (!session) await db.close();
  report({ rows, found, error, dialect: "none" }, { User, Group, QueryError });
};
