import { Column, optional, type Session, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { scratchTable } from "../../support/scratch-table.js";

class Pair {
  @Column(t.string) a!: string;
  @Column(t.string) b!: string;
}

export function describeRecords(session: () => Session): void {
  describe("records, ranges and intervals", () => {
    it("are read by every method, also after the table is altered", async () => {
      const db = session();
      const table = await scratchTable(db, "a text, b text");
      await db.exec(`insert into ${table} values ('1', '2')`);
      const text = `select array[r], int4range(1, null), interval '1 day' from ${table} r`;
      const target = [t.array(optional(t.record(Pair))), t.range(t.int), t.interval] as const;
      const rest = [
        { lower: 1, upper: null, lowerInclusive: true, upperInclusive: false },
        { months: 0, days: 1, microseconds: 0n },
      ];
      const expectEverywhere = async (pair: Pair): Promise<void> => {
        const rows: unknown[] = [await db.queryOne(text, target), (await db.query(text)).readOne(target)];
        rows.push(...(await db.pipeline((p) => [p.queryOne(text, target), p.queryOne(text, target)])));
        expect(rows).toEqual(Array(4).fill([[pair], ...rest]));
      };
      await expectEverywhere({ a: "1", b: "2" });
      await db.exec(`alter table ${table} drop a, add a text default '3'`);
      await expectEverywhere({ a: "3", b: "2" });
      const streamed: unknown[] = [];
      for await (const row of db.stream(text, target)) streamed.push(row);
      expect(streamed).toEqual([[[{ a: "3", b: "2" }], ...rest]]);
    });
  });
}
