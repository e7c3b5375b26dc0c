const WIDTH = 760;
const BARS_LEFT = 150;
const ROW_HEIGHT = 19;
const PIXELS_PER_RATIO = 88;
/** A longer bar is cut off, and marked so. */
const LONGEST = 6;

function colourOf(library: string): string {
  return library === "rowsplit" ? "#0b6bcb" : library.endsWith("floor") ? "#d5d9de" : "#8a939e";
}

export interface Bar {
  readonly library: string;
  readonly ratio: number;
}

/** An SVG bar chart of each library's best time in each workload, as a multiple of rowsplit's. */
export function drawChart(workloads: ReadonlyMap<string, readonly Bar[]>): string {
  const shapes: string[] = [];
  let y = 24;
  const text = (x: number, words: string, attributes = ""): number =>
    shapes.push(`<text x="${x}" y="${y}"${attributes}>${words}</text>`);
  text(12, "Time as a multiple of rowsplit's, each library at its best. Shorter is faster.");
  for (const [title, bars] of workloads) {
    y += ROW_HEIGHT + 10;
    text(12, title, ' font-weight="bold"');
    for (const { library, ratio } of bars) {
      y += ROW_HEIGHT;
      const length = Math.round(Math.min(ratio, LONGEST) * PIXELS_PER_RATIO);
      text(BARS_LEFT - 8, library, ' text-anchor="end"');
      shapes.push(`<rect x="${BARS_LEFT}" y="${y - 12}" width="${length}" height="15" fill="${colourOf(library)}"/>`);
      text(BARS_LEFT + length + 6, `${ratio > LONGEST ? "» " : ""}${ratio.toFixed(2)}x`);
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 16}" font-family="sans-serif" font-size="13">`,
    "<title>Benchmark results</title>",
    '<rect width="100%" height="100%" fill="white"/>',
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
