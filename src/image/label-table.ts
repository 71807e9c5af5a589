/** The name of one value of an atlas. */
export interface LabelEntry {
  readonly index: number;
  readonly name: string;
  /** As #rrggbb, with two more digits if it is not opaque. */
  readonly color?: string;
}

/** From red, green, blue and alpha between 0 and 1. */
export function colorOf(parts: readonly number[]): { color?: string } {
  if (!parts.every(Number.isFinite)) return {};
  const digits = parts.map((part) =>
    Math.round(255 * Math.min(1, Math.max(0, part)))
      .toString(16)
      .padStart(2, '0'),
  );
  return { color: `#${digits.join('').replace(/(?<=^.{6})ff$/, '')}` };
}

export function partsOfColor(color: string): number[] {
  return [1, 3, 5, 7].map((start) => parseInt(color.padEnd(9, 'f').slice(start, start + 2), 16) / 255);
}
