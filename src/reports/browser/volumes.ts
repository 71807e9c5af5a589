import type { Embedded, EmbeddedVolume } from './data.js';
import { find } from './dom.js';

export const pageData = (): unknown => JSON.parse(find('#data', HTMLScriptElement).text);

export function decodeEmbedded(embedded: Embedded): Promise<ArrayBuffer> {
  const text = atob(embedded);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).arrayBuffer();
}

export type Grid = Omit<EmbeddedVolume, 'data'>;

export const transformed = (affine: Grid['affine'], [x, y, z]: ArrayLike<number> & Iterable<number>): number[] =>
  affine.slice(0, 3).map((row) => row[0] * x + row[1] * y + row[2] * z + row[3]);

/** The voxel that holds a point; −1 outside the grid. */
export function voxelAt({ shape, inverse }: Grid, point: readonly number[]): number {
  const [i, j, k] = transformed(inverse, point).map(Math.round);
  return [i, j, k].every((index, axis) => index >= 0 && index < shape[axis]) ? i + shape[0] * (j + shape[1] * k) : -1;
}

export function pointOf({ shape: [nx, ny], affine }: Grid, voxel: number): number[] {
  return transformed(affine, [voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / (nx * ny))]);
}

/** The distance in millimetres from one slice to the next along an axis of the world. */
export const stepAlong = ({ affine }: Grid, axis: number): number =>
  Math.max(...affine[axis].slice(0, 3).map(Math.abs));

export const tenths = (value: number): number => Math.round(10 * value) / 10 + 0;

/** Rounds to some significant digits, but never within the integer part: 2001 and 2002 may be two labels. */
export const rounded = (value: number, digits = 3): number =>
  Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));

export const formatValue = (value: number, digits = 3): string => String(rounded(value, digits)).replace('-', '−');

/** As many significant digits as tell a thousand steps of a range apart. */
export const digitsFor = (low: number, high: number): number =>
  Math.min(7, 3 + Math.max(0, Math.ceil(Math.log10(Math.max(-low, high) / (high - low)))) || 3);

/** Three numbers as people type or paste them, such as "(−42, -58, 12)"; `null` for anything else. */
export function parsePoint(typed: string): number[] | null {
  const plain = typed.replace(/[−–]/g, '-').replace(/[xyz]\s*[=:]?|mm|[()[\]]/gi, ' ');
  const split = (text: string): number[] =>
    text
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(Number);
  const candidates = [split(plain), split(plain.replace(/(\d),(\d)/g, '$1.$2'))];
  return candidates.find((numbers) => numbers.length === 3 && numbers.every(Number.isFinite)) ?? null;
}

/** Lets the user type a coordinate in #point. `go` says whether there is anything there. */
export function onTypedPoint(go: (point: number[]) => boolean): void {
  const input = find('#point', HTMLInputElement);
  const message = find('#message', HTMLElement);
  input.onchange = () => {
    const point = parsePoint(input.value);
    if (point === null) message.textContent = 'Type x, y and z in millimetres, such as −42, −58, 12.';
    else if (!go(point)) message.textContent = `${point.join(', ')} is outside the image.`;
  };
}

export function showPoint(point: readonly number[]): void {
  find('#point', HTMLInputElement).value = point.map(tenths).join(', ');
  find('#message', HTMLElement).textContent = '';
}

/** Fills a canvas of one row with the colours of a scale, and writes the ends beside it. */
export function showColorbar(low: number, high: number, colorOf: (value: number) => readonly number[] | null): void {
  const canvas = find('#colorbar', HTMLCanvasElement);
  const pixels = new ImageData(canvas.width, 1);
  for (let x = 0; x < canvas.width; x++)
    pixels.data.set([...(colorOf(low + ((high - low) * (x + 0.5)) / canvas.width) ?? [228, 231, 235]), 255], 4 * x);
  canvas.getContext('2d')?.putImageData(pixels, 0, 0);
  find('#low', HTMLElement).textContent = formatValue(low, digitsFor(low, high));
  find('#high', HTMLElement).textContent = formatValue(high, digitsFor(low, high));
}
