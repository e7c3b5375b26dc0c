import { expect, it } from "vitest";
import { audit } from "./audit.js";
import { ACCOUNTS, OPENING_BALANCE, type Verdict } from "./bank.js";

const untouched = new Array<number>(ACCOUNTS).fill(OPENING_BALANCE);

it.each<[Verdict, number[], string[]]>([
  ["acknowledged", [1, 2], []],
  ["unknown", [1, 2], []],
  ["unknown", [], []],
  ["not-sent", [], []],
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
