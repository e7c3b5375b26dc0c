import { expect, it, onTestFinished, vi } from "vitest";
import { audit, auditNotes, auditNotifications } from "./audit.js";
import { ACCOUNTS, type Announcement, OPENING_BALANCE, type Verdict } from "./bank.js";
import { Journal } from "./journal.js";
import { PATIENCE_MS, within } from "./patience.js";

const untouched = new Array<number>(ACCOUNTS).fill(OPENING_BALANCE);

it.each<[Verdict, number[], string[]]>([
  ["acknowledged", [1, 2], []],
  ["unknown", [1, 2], []],
  ["unknown", [], []],
  ["not-sent", [], []],
  ["unreplicated", [1, 2], []],
  ["unreplicated", [], []],
  ["unreplicated", [2], ["of the unreplicated writes [1,2], the server holds 1"]],
  ["acknowledged", [], ["of the acknowledged writes [1,2], the server holds 0"]],
  ["acknowledged", [1, 2, 2], ["write 2 is stored 2 times"]],
  ["acknowledged", [1, 2, 3], ["write 3 is stored, and no caller has a receipt for it"]],
  ["unknown", [1], ["of the unknown writes [1,2], the server holds 1"]],
  ["not-sent", [1, 2], ["of the not-sent writes [1,2], the server holds 2"]],
  ["rolled back", [2], ["of the rolled back writes [1,2], the server holds 1"]],
  ["cancelled", [1, 2], ["of the cancelled writes [1,2], the server holds 2"]],
])("judges two %s writes when the server holds %j", (verdict, ids, violations) => {
  const stored = ids.map((id) => ({ id, source: 0, target: 0, amount: 0 }));
  expect(audit([{ ids: [1, 2], verdict }], stored, untouched).violations).toEqual(violations);
});

it("finds half a transfer", () => {
  const stored = [{ id: 1, source: 0, target: 1, amount: 5 }];
  expect(audit([{ ids: [1], verdict: "acknowledged" }], stored, untouched.with(0, 995)).violations).toEqual([
    "the accounts total 199995",
    "account 1 holds 1000; its writes give 1005",
  ]);
});

it("finds part of a COPY", () => {
  const ids = [1, 2, 3, 4, 5, 6];
  const stored = ids.slice(0, 5).map((id) => ({ id, source: 0, target: 0, amount: 0 }));
  expect(audit([{ ids, verdict: "unknown" }], stored, untouched).violations).toEqual([
    "of the unknown writes [1 and 5 more], the server holds 5",
  ]);
});

it.each([
  [{}, []],
  [{ tenant: "birch" }, ["note 1 of acme is stored with birch"]],
  [{ text: "1" }, ["note 1 is stored as 1, not 001"]],
  [{ id: 2 }, ["note 2 of no tenant is stored with acme"]],
])("judges a note that is stored with %j", (change, violations) => {
  const note = { id: 1, tenant: "acme", text: "001" };
  expect(auditNotes([note], [{ ...note, ...change }])).toEqual(violations);
});

const first: Announcement = { id: 1, sentAt: 100, settledAt: 110, verdict: "acknowledged" };
const second: Announcement = { id: 2, sentAt: 200, settledAt: 210, verdict: "acknowledged" };
const unexplained = ["notification 1 was missed, and no onReconnect followed"];

it.each<[number[], number[], string[]]>([
  [[1, 2], [], []],
  [[2], [150], []],
  [[], [9000], []],
  [[1, 1, 2], [], ["notification 1 was heard again"]],
  [[1, 2, 3], [], ["notification 3 was heard, and never sent"]],
  [[2], [], unexplained],
  [[2], [10, 20, 9000], ["notification 1 was missed by a connection that went on to hear 2"]],
  [[2], [50], unexplained],
])("judges a listener that hears %j and reconnects at %j", (ids, reconnects, violations) => {
  const starts = [0, ...reconnects].map((at, connection) => ({ at, connection }));
  const hearing = { heard: ids.map((id) => ({ id, connection: 2 })), starts };
  expect(auditNotifications([first, second], hearing, new Set([1, 2]), false).violations).toEqual(violations);
});

it.each<[Verdict, boolean, boolean]>([
  ["rolled back", false, false],
  ["rolled back", true, false],
  ["unknown", false, false],
  ["unknown", true, true],
])("judges a notification of a write that is %s and not stored (failover: %s)", (verdict, lossy, allowed) => {
  const hearing = { heard: [{ id: 1, connection: 1 }], starts: [] };
  expect(auditNotifications([{ ...first, verdict }], hearing, new Set(), lossy).violations).toEqual(
    allowed ? [] : ["notification 1 was heard, and its transaction did not commit"],
  );
});

it("notes a result that is another caller's", () => {
  const journal = new Journal();
  journal.check(["acme", 7], ["birch", 7.5]);
  expect(journal.violations).toEqual(["a caller got [ 'acme', 7 ] in place of [ 'birch', 7.5 ]"]);
});

it("takes what never ends to hang", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const waiting = within("an answer", new Promise(() => {}));
  vi.advanceTimersByTime(PATIENCE_MS);
  await expect(waiting).rejects.toThrow("waited 30 s for an answer");
});
