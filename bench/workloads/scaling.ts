import { allocationFloor } from "../floors.js";
import { median, type Sample, takeSample } from "../harness.js";
import { Group, JOIN, Member, peopleSchema, postsSchema, User } from "../people.js";
import { from, many, optional, t } from "../rowsplit.js";
import { type Probe, times } from "../workload.js";

const ROUNDS = 5;
const TEXT = `${JOIN} where u.id <= $1`;
const PHRASE = "é and text";

/** `prepare` gives the work for one size. Each case runs at its first size, and at 10 and 100 times that. */
type Case = readonly [what: string, firstSize: number, prepare: (size: number) => () => Promise<unknown>];

export const scaling: Probe = {
  name: "scaling",
  async report(clients, quick) {
    const db = await clients.rowsplit();
    const unit = quick ? 10 : 10_000;
    await db.script(`${peopleSchema(unit * 100)}; ${postsSchema(unit * 10)}; analyze`);
    const join = (size: number) => () => db.queryAll(TEXT, [size], [User, optional(Group)]);
    const cases: Case[] = [
      ["rows of a join", unit, join],
      ["its allocation floor", unit, (size) => allocationFloor(join(size)).run],
      ["rows folded by many()", unit, (size) => () => db.queryAll(TEXT, [size], [User, many(Group)])],
      ["parents of a preload", unit / 10, (size) => () => from(Member).limit(size).preload("posts").all(db)],
      [
        "statements in a block",
        unit,
        (size) => () => db.pipeline((p) => times(size, () => p.scalar("select 42", t.int))),
      ],
      ["concurrent calls", unit / 10, (size) => () => Promise.all(times(size, () => db.scalar("select 42", t.int)))],
      [
        "bytes of one result",
        unit * 300,
        (size) => () => db.scalar("select repeat($1, $2)", [PHRASE, Math.floor(size / 11)], t.string),
      ],
      [
        "bytes of one argument",
        unit * 300,
        (size) => {
          const text = Buffer.alloc(size, PHRASE).toString();
          return () => db.scalar("select octet_length($1::text)", [text], t.int);
        },
      ],
    ];
    const lines = ["the wall time (and client CPU) for ten times the size, as a multiple"];
    for (const [what, firstSize, prepare] of cases) {
      const steps: string[] = [];
      for (const size of [firstSize, firstSize * 10]) {
        const multiples = await growth(prepare(size), prepare(size * 10), quick ? 1 : ROUNDS);
        steps.push(`${multiples} from ${size.toLocaleString("en").padEnd(10)}`);
      }
      lines.push(`${what.padEnd(22)} ${steps.join("  ")}`.trimEnd());
    }
    return lines.join("\n");
  },
};

async function growth(small: () => Promise<unknown>, large: () => Promise<unknown>, rounds: number): Promise<string> {
  await small();
  await large();
  const pairs: [Sample, Sample][] = [];
  while (pairs.length < rounds) pairs.push([await takeSample(small, 4), await takeSample(large, 1)]);
  const multiple = (figure: keyof Sample): string =>
    `${median(pairs.map(([before, after]) => after[figure] / before[figure])).toFixed(1)}x`.padStart(5);
  return `${multiple("wallMs")} (${multiple("cpuMs")})`;
}
