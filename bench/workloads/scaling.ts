import { median, takeSample } from "../harness.js";
import { Group, JOIN, Member, peopleSchema, postsSchema, User } from "../people.js";
import { from, many, optional, t } from "../rowsplit.js";
import { type Probe, times } from "../workload.js";

const ROUNDS = 7;

export const scaling: Probe = {
  name: "scaling",
  async report(clients, quick) {
    const db = await clients.rowsplit();
    const unit = quick ? 100 : 10_000;
    await db.script(`${peopleSchema(unit * 10)}; ${postsSchema(unit * 10)}; analyze`);
    const texts = new Map(
      [unit * 500, unit * 5000].map((bytes) => [bytes, Buffer.alloc(bytes, "é and text").toString()]),
    );
    const cases: [string, number, (size: number) => Promise<unknown>][] = [
      ["rows of a join", unit, (size) => db.queryAll(`${JOIN} where u.id <= $1`, [size], [User, optional(Group)])],
      ["rows folded by many()", unit, (size) => db.queryAll(`${JOIN} where u.id <= $1`, [size], [User, many(Group)])],
      ["parents of a preload", unit, (size) => from(Member).limit(size).preload("posts").all(db)],
      ["statements in a block", unit, (size) => db.pipeline((p) => times(size, () => p.scalar("select 42", t.int)))],
      ["concurrent calls", unit, (size) => Promise.all(times(size, () => db.scalar("select 42", t.int)))],
      [
        "bytes of one result",
        unit * 500,
        (size) => db.scalar("select repeat('é and text', $1::int / 11)", [size], t.string),
      ],
      [
        "bytes of one argument",
        unit * 500,
        (size) => db.scalar("select octet_length($1::text)", [texts.get(size)], t.int),
      ],
    ];
    const lines = ["the time for ten times the size, as a multiple"];
    for (const [what, size, run] of cases) {
      const ratios: number[] = [];
      for (let round = 0; round <= (quick ? 1 : ROUNDS); round++) {
        const small = await takeSample(() => run(size), 10);
        const large = await takeSample(() => run(size * 10), 1);
        if (round > 0) ratios.push(large.wallMs / small.wallMs);
      }
      lines.push(`${median(ratios).toFixed(1).padStart(5)}x  ${what}, from ${size.toLocaleString("en")}`);
    }
    return lines.join("\n");
  },
};
