/** One row of an atlas's lookup table. */
export interface LabelEntry {
  /** The label: the value that the region has in the image. */
  readonly index: number;
  /** The name of the region. */
  readonly name: string;
  /** The region's colour as #rrggbb, or #rrggbbaa if it is not opaque. */
  readonly color?: string;
}

/** The `color` of an entry, from red, green, blue and alpha between 0 and 1; none if a channel is missing. */
export function colorOf(channels: readonly number[]): { color?: string } {
  if (!channels.every(Number.isFinite)) return {};
  const digits = channels.map((channel) =>
    Math.round(255 * Math.min(1, Math.max(0, channel)))
      .toString(16)
      .padStart(2, '0'),
  );
  return { color: `#${digits.join('').replace(/(?<=^.{6})ff$/, '')}` };
}

/** The red, green, blue and alpha of a hexadecimal colour, between 0 and 1. */
export function channelsOf(color: string): number[] {
  return [1, 3, 5, 7].map((start) => parseInt(color.padEnd(9, 'f').slice(start, start + 2), 16) / 255);
}
