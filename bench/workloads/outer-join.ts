import type { Client } from "pg";
import { Group, peopleSchema, toUserAndGroup, User } from "../people.js";
import { optional } from "../rowsplit.js";
import type { Workload } from "../workload.js";

const TEXT = "select u.*, g.* from users u left join groups g on g.id = u.group_id where u.age >= $1";
const MINIMUM_AGE = 18;
const ROWS_PER_SAMPLE = 300_000;

export function outerJoin(name: string, size: number): Workload {
  return {
    name,
    async prepare({ rowsplit, postgres, pg, pgPipelined }, quick) {
      const length = quick ? size / 50 : size;
      await rowsplit.script(peopleSchema(length));

      const withPg = (client: Client) => async () => {
        const { rows } = await client.query({ name, text: TEXT, values: [MINIMUM_AGE], rowMode: "array" });
        return rows.map(toUserAndGroup);
      };
      const postgresQuery = () =>
        postgres`select u.*, g.* from users u left join groups g on g.id = u.group_id where u.age >= ${MINIMUM_AGE}`.values();

      return {
        title: `${length.toLocaleString("en")} rows of 13 columns to [User, Group | null]`,
        length,
        repeats: quick ? 1 : Math.ceil(ROWS_PER_SAMPLE / length),
        contenders: [
          {
            library: "rowsplit",
            variant: "queryAll",
            run: () => rowsplit.queryAll(TEXT, [MINIMUM_AGE], [User, optional(Group)]),
          },
          {
            library: "postgres.js",
            variant: "values, then map",
            run: async () => (await postgresQuery()).map(toUserAndGroup),
          },
          {
            // Mapping each row as it arrives lets its array die young.
            library: "postgres.js",
            variant: "values, forEach",
            async run() {
              const rows: unknown[] = [];
              await postgresQuery().forEach((row) => {
                rows.push(toUserAndGroup(row));
              });
              return rows;
            },
          },
          { library: "pg", variant: "array rows", run: withPg(pg) },
          { library: "pg", variant: "array rows, pipeline: true", run: withPg(pgPipelined) },
        ],
      };
    },
  };
}
