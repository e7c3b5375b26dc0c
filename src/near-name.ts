/** The candidate that `name` is most likely a misspelling of, if any is close. */
function nearName(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = simplify(name);
  let nearest: string | undefined;
  let limit = Math.min(3, Math.ceil(wanted.length / 3));
  for (const candidate of candidates) {
    const other = simplify(candidate);
    if (candidate === name || Math.abs(other.length - wanted.length) > limit) continue;
    const distance = editDistance(wanted, other);
    if (distance > limit) continue;
    nearest = candidate;
    limit = distance - 1;
  }
  return nearest;
}

/** ` Did you mean "x"?`, or nothing when no candidate is close. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const near = nearName(name, candidates);
  return near === undefined ? "" : ` Did you mean ${JSON.stringify(near)}?`;
}

function simplify(name: string): string {
  return name.toLowerCase().replaceAll("_", "");
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const current = [i + 1];
    for (let j = 0; j < b.length; j++) {
      current.push(Math.min(current[j]! + 1, previous[j + 1]! + 1, previous[j]! + (a[i] === b[j] ? 0 : 1)));
    }
    previous = current;
  }
  return previous[b.length]!;
}
