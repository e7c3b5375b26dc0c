import { readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import type { Measurement, Schedule } from "./harness.js";

interface ReportColumn {
  readonly heading: string;
  readonly align: "padStart" | "padEnd";
  /** `baseline` is rowsplit's fastest variant. */
  cell(measurement: Measurement, baseline: Measurement): string;
}

const COLUMNS: readonly ReportColumn[] = [
  { heading: "library", align: "padEnd", cell: ({ contender }) => contender.library },
  { heading: "variant", align: "padEnd", cell: ({ contender }) => contender.variant },
  { heading: "median ms", align: "padStart", cell: (own) => median(times(own)).toFixed(2) },
  { heading: "min ms", align: "padStart", cell: (own) => Math.min(...times(own)).toFixed(2) },
  { heading: "max ms", align: "padStart", cell: (own) => Math.max(...times(own)).toFixed(2) },
  { heading: "ratio", align: "padStart", cell: (own, baseline) => ratio(own, baseline) },
];

export function formatHeader(serverVersion: string, { warmUpRounds, rounds }: Schedule): string {
  return [
    `Node ${process.versions.node}, PostgreSQL ${serverVersion} on loopback, ${availableParallelism()} x ${cpus()[0]?.model}`,
    `pg ${installedVersion("pg")}, postgres.js ${installedVersion("postgres")}; one connection each, prepared statements`,
    `Rounds: ${warmUpRounds} to warm up, ${rounds} timed, interleaved in rotating order, after checking for equal results.`,
    "A ratio is the median, over the rounds, of a time divided by that of rowsplit's fastest variant.",
  ].join("\n");
}

export function formatResults(title: string, measurements: readonly Measurement[]): string {
  const baseline = fastest(measurements, "rowsplit");
  const columns = COLUMNS.map(({ heading, align, cell }) => {
    const cells = [heading, ...measurements.map((measurement) => cell(measurement, baseline))];
    const width = Math.max(...cells.map((text) => text.length));
    return cells.map((text) => text[align](width));
  });
  const lines = columns[0]!.map((_, line) => columns.map((cells) => cells[line]).join("  "));

  const peers = new Set(measurements.map(({ contender }) => contender.library).filter((name) => name !== "rowsplit"));
  const bests = [...peers].map((library) => {
    const best = fastest(measurements, library);
    return `${library} at its best (${best.contender.variant}) takes ${ratio(best, baseline)} rowsplit's time`;
  });
  return [`\n${title}`, ...lines, ...bests].join("\n  ");
}

function fastest(measurements: readonly Measurement[], library: string): Measurement {
  return measurements
    .filter(({ contender }) => contender.library === library)
    .reduce((best, next) => (median(times(next)) < median(times(best)) ? next : best));
}

function ratio(own: Measurement, baseline: Measurement): string {
  return `${median(times(own).map((time, round) => time / baseline.samples[round]!.wallMs)).toFixed(2)}x`;
}

function times({ samples }: Measurement): number[] {
  return samples.map(({ wallMs }) => wallMs);
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2;
}

function installedVersion(name: string): string {
  return JSON.parse(readFileSync(new URL(`node_modules/${name}/package.json`, import.meta.url), "utf8")).version;
}
