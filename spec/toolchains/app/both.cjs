const { deepStrictEqual } = require("node:assert");

const required = { ...require("rowsplit"), ...require("rowsplit/model") };

Promise.all([import("rowsplit"), import("rowsplit/model")]).then(([core, model]) => {
  const imported = { ...core, ...model };
  const copies = Object.keys(imported).filter((name) => imported[name] !== required[name]);
  deepStrictEqual(copies, []);
  return require("./plain.cjs")(required, imported);
});
