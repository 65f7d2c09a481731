/** How many times as fast as the peer Lakeport is at one job. */
export interface Bar {
  readonly label: string;
  readonly ratio: number;
}

const [WIDTH, LABEL_WIDTH, ROW_HEIGHT, TOP] = [760, 300, 24, 52];
const TICKS = [0.25, 0.5, 1, 2, 4, 8, 16];
const STYLE = `text{font:13px system-ui,sans-serif;fill:#1f2328}.muted{fill:#59636e}line{stroke:#d1d9e0}.even{stroke:#59636e}
.win{fill:#0969da}.loss{fill:#bc4c00}`;

/** An SVG of bars on a logarithmic scale, which go left from 1× where the peer is faster. */
export function chartOf(bars: readonly Bar[]): string {
  const [least, most] = [TICKS[0] as number, TICKS.at(-1) as number];
  const x = (ratio: number): number =>
    Math.round(
      LABEL_WIDTH +
        ((WIDTH - LABEL_WIDTH - 50) * Math.log(Math.min(most, Math.max(least, ratio)) / least)) /
          Math.log(most / least),
    );
  const bottom = TOP + bars.length * ROW_HEIGHT;
  const ticks = TICKS.flatMap((tick) => [
    `<line x1="${x(tick)}" x2="${x(tick)}" y1="${TOP - 4}" y2="${bottom}"${tick === 1 ? ' class="even"' : ''}/>`,
    `<text x="${x(tick)}" y="${bottom + 18}" text-anchor="middle" class="muted">${tick}×</text>`,
  ]);
  const rows = bars
    .toSorted((a, b) => b.ratio - a.ratio)
    .flatMap(({ label, ratio }, index) => {
      const [y, left, right] = [TOP + index * ROW_HEIGHT, Math.min(x(1), x(ratio)), Math.max(x(1), x(ratio))];
      return [
        `<text x="${LABEL_WIDTH - 12}" y="${y + 14}" text-anchor="end">${label.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`,
        `<rect x="${left}" y="${y + 2}" width="${right - left}" height="15" class="${ratio >= 1 ? 'win' : 'loss'}"/>`,
        `<text x="${right + 6}" y="${y + 14}">${ratio.toFixed(ratio < 2 ? 2 : 1)}×</text>`,
      ];
    });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 32}" width="${WIDTH}" role="img">`,
    `<style>${STYLE}</style>`,
    '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
    '<text x="16" y="28" style="font-weight:600">Lakeport\'s speed, as a multiple of that of delta-rs behind FastAPI</text>',
    ...ticks,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
