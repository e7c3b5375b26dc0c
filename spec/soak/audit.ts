import { ACCOUNTS, OPENING_BALANCE, type Receipt, VERDICTS, type Verdict, type Write } from "./bank.js";

export interface Audit {
  readonly writes: Record<Verdict, { reported: number; stored: number }>;
  readonly total: number;
  readonly violations: string[];
}

/** Compares what the callers were told with what the server holds. `balances` is in order of account. */
export function audit(receipts: readonly Receipt[], stored: readonly Write[], balances: readonly number[]): Audit {
  const violations: string[] = [];
  const copies = new Map<number, number>();
  const due = new Array<number>(ACCOUNTS).fill(OPENING_BALANCE);
  for (const { id, source, target, amount } of stored) {
    copies.set(id, (copies.get(id) ?? 0) + 1);
    due[source]! -= amount;
    due[target]! += amount;
  }
  for (const [id, count] of copies) if (count > 1) violations.push(`write ${id} is stored ${count} times`);

  const writes = Object.fromEntries(VERDICTS.map((name) => [name, { reported: 0, stored: 0 }])) as Audit["writes"];
  for (const { ids, verdict } of receipts) {
    const found = ids.filter((id) => copies.delete(id)).length;
    writes[verdict].reported += ids.length;
    writes[verdict].stored += found;
    const allowed = verdict === "unknown" ? [0, ids.length] : [verdict === "acknowledged" ? ids.length : 0];
    if (!allowed.includes(found)) violations.push(`of the ${verdict} writes [${ids}], the server holds ${found}`);
  }
  for (const id of copies.keys()) violations.push(`write ${id} is stored, and no caller has a receipt for it`);

  const total = balances.reduce((sum, balance) => sum + balance, 0);
  if (total !== ACCOUNTS * OPENING_BALANCE) violations.push(`the accounts total ${total}`);
  due.forEach((balance, id) => {
    if (balances[id] !== balance) violations.push(`account ${id} holds ${balances[id]}; its writes give ${balance}`);
  });
  return { writes, total, violations };
}
