import {
  ACCOUNTS,
  type Announcement,
  type Hearing,
  type Note,
  OPENING_BALANCE,
  type Receipt,
  VERDICTS,
  type Verdict,
  type Write,
} from "./bank.js";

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
    const allowed = isInDoubt(verdict) ? [0, ids.length] : [verdict === "acknowledged" ? ids.length : 0];
    if (!allowed.includes(found))
      violations.push(
        `of the ${verdict} writes [${ids.length > 5 ? `${ids[0]} and ${ids.length - 1} more` : ids}], the server holds ${found}`,
      );
  }
  for (const id of copies.keys()) violations.push(`write ${id} is stored, and no caller has a receipt for it`);

  const total = balances.reduce((sum, balance) => sum + balance, 0);
  if (total !== ACCOUNTS * OPENING_BALANCE) violations.push(`the accounts total ${total}`);
  due.forEach((balance, id) => {
    if (balances[id] !== balance) violations.push(`account ${id} holds ${balances[id]}; its writes give ${balance}`);
  });
  return { writes, total, violations };
}

/** Finds notes that reached another tenant's table, or were read as another tenant's type on the way. */
export function auditNotes(sent: readonly Note[], stored: readonly Note[]): string[] {
  const due = new Map(sent.map((note) => [note.id, note]));
  return stored.flatMap(({ id, tenant, text }) => {
    const note = due.get(id);
    if (note?.tenant !== tenant) return `note ${id} of ${note?.tenant ?? "no tenant"} is stored with ${tenant}`;
    return note.text === text ? [] : `note ${id} is stored as ${text}, not ${note.text}`;
  });
}

/** `lossy` allows for a failover, which may lose a commit that was heard of and never acknowledged. */
export function auditNotifications(
  sent: readonly Announcement[],
  { heard, starts }: Hearing,
  storedIds: ReadonlySet<number>,
  lossy: boolean,
): { missed: number; violations: string[] } {
  const violations: string[] = [];
  const byId = new Map(sent.map((announcement) => [announcement.id, announcement]));
  const seen = new Set<number>();
  for (const { id } of heard) {
    const verdict = byId.get(id)?.verdict;
    if (seen.has(id)) violations.push(`notification ${id} was heard again`);
    else if (!verdict) violations.push(`notification ${id} was heard, and never sent`);
    else if (!storedIds.has(id) && !(lossy && isInDoubt(verdict)))
      violations.push(`notification ${id} was heard, and its transaction did not commit`);
    seen.add(id);
  }

  const missed = sent.filter(({ id }) => storedIds.has(id) && !seen.has(id));
  for (const { id, sentAt, settledAt, verdict } of missed) {
    if (!starts.slice(1).some(({ at }) => at > sentAt))
      violations.push(`notification ${id} was missed, and no onReconnect followed`);
    // Notifications come in the order of their commits, so one that is passed over was not lost with a connection.
    const listening = starts.findLast(({ at }) => at <= sentAt)?.connection;
    const later = heard.find((other) => (byId.get(other.id)?.sentAt ?? 0) > settledAt);
    if (verdict === "acknowledged" && later && later.connection === listening)
      violations.push(`notification ${id} was missed by a connection that went on to hear ${later.id}`);
  }
  return { missed: missed.length, violations };
}

function isInDoubt(verdict: Verdict): boolean {
  return verdict === "unknown" || verdict === "unreplicated";
}
