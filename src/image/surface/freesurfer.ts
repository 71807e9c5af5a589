// FreeSurfer's big-endian files: triangle meshes (lh.pial), values per vertex (lh.thickness) and atlases (.annot).
import { ARRAY_TYPES, bytesOf, type NumericArray } from '../../core/arrays.js';
import { dataView, fromUtf8 } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { overLimit } from '../../core/files.js';
import { showCount } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import { fromLatin1, indexOfText, swapBytes } from '../../platform/binary.js';
import { colorOf, type LabelEntry } from '../label-table.js';
import { beforeZero } from '../padding.js';
import type { MeshParts } from './mesh.js';

const MESH_MAGIC = 0xfffffe;
const VALUES_MAGIC = 0xffffff;
/** What a vertex gets when an .annot file gives it no entry of its table, as in nibabel. */
const UNLABELLED = -1;
export const MAX_VERTICES = 10_000_000;
const MAX_LABELS = 100_000;
/** The longest name that is read, and the most of a mesh's footer, which describes its source volume. */
const MAX_TEXT_BYTES = 2 ** 13;

class Cursor {
  constructor(
    private readonly path: string,
    private readonly bytes: Uint8Array,
    private position: number,
  ) {}

  take(length: number): Uint8Array {
    if (!(length >= 0 && this.position + length <= this.bytes.length)) {
      throw new FileError(
        `${this.path} is truncated or damaged: it claims ${length} bytes at byte ${this.position}, and ends at ${this.bytes.length}. Copy it again.`,
      );
    }
    return this.bytes.subarray(this.position, (this.position += length));
  }

  array(dtype: 'int32' | 'float32', length: number): NumericArray {
    const bytes = this.take(4 * length);
    const values = new ARRAY_TYPES[dtype](length);
    bytesOf(values).set(bytes);
    swapBytes(bytesOf(values), 4);
    return values;
  }

  integer(): number {
    return dataView(this.take(4)).getInt32(0);
  }

  /** Reads a count, and throws if it is over `max`. */
  count(max: number, things: string, stated = this.integer()): number {
    if (stated <= max) return stated;
    throw overLimit(this.path, `${showCount(max)} ${things}: it claims ${stated}`, 'It may be damaged: copy it again.');
  }

  text(): string {
    return fromUtf8(beforeZero(this.take(this.count(MAX_TEXT_BYTES, 'bytes in a name'))));
  }
}

const magicOf = (bytes: Uint8Array): number => (bytes.length < 3 ? NaN : (bytes[0] << 16) | (bytes[1] << 8) | bytes[2]);

export const isFreeSurferMesh = (bytes: Uint8Array): boolean => magicOf(bytes) === MESH_MAGIC;
export const isFreeSurferValues = (bytes: Uint8Array): boolean => magicOf(bytes) === VALUES_MAGIC;

/** Reads a mesh, and adds the footer's `cras` offset to take it into scanner coordinates, as nilearn does. */
export function parseFreeSurferMesh(path: string, bytes: Uint8Array): MeshParts {
  const cursor = new Cursor(path, bytes, indexOfText(bytes, '\n', 3) + 2);
  const vertices = cursor.count(MAX_VERTICES, 'vertices');
  const faces = cursor.count(2 * MAX_VERTICES, 'faces');
  const coordinates = new Matrix(vertices, 3, cursor.array('float32', 3 * vertices));
  const corners = new Matrix(faces, 3, cursor.array('int32', 3 * faces));
  const footerStart = indexOfText(bytes, '\n', 3) + 10 + 12 * (vertices + faces);
  const footer = fromLatin1(bytes.subarray(footerStart, footerStart + MAX_TEXT_BYTES));
  const centre = /cras\s*=\s*(\S+)\s+(\S+)\s+([-+.\deE]+)/.exec(footer)?.slice(1).map(Number) ?? [0, 0, 0];
  return {
    coordinates: new Matrix(
      vertices,
      3,
      Float64Array.from(coordinates.data, (value, index) => value + centre[index % 3]),
    ),
    faces: corners,
  };
}

export function parseFreeSurferValues(path: string, bytes: Uint8Array): NumericArray {
  const cursor = new Cursor(path, bytes, 3);
  const [vertices] = cursor.array('int32', 3);
  return cursor.array('float32', cursor.count(MAX_VERTICES, 'vertices', vertices));
}

/** Each vertex gets the number of its entry in the file's table, and not the packed colour that the file holds. */
export function parseAnnot(path: string, bytes: Uint8Array): { values: Int32Array; labels: LabelEntry[] } {
  const cursor = new Cursor(path, bytes, 0);
  const vertices = cursor.count(MAX_VERTICES, 'vertices');
  const pairs = cursor.array('int32', 2 * vertices);
  if (cursor.integer() === 0)
    throw new FileError(`${path} has no colour table, so its regions cannot be told. Export it with one.`);
  // The old table begins with its length, and the new one with minus its version.
  const opening = cursor.integer();
  if (opening < 0) cursor.integer();
  cursor.text();
  const labels = [] as LabelEntry[];
  const byColor = new Map<number, number>();
  const entries = cursor.count(MAX_LABELS, 'labels', opening < 0 ? cursor.integer() : opening);
  for (let entry = 0; entry < entries; entry++) {
    const index = opening < 0 ? cursor.integer() : entry;
    const name = cursor.text();
    const [red, green, blue] = cursor.array('int32', 4);
    const packed = red + green * 2 ** 8 + blue * 2 ** 16;
    if (packed !== 0 && !byColor.has(packed)) byColor.set(packed, index);
    labels.push({ index, name, ...colorOf([red / 255, green / 255, blue / 255, 1]) });
  }
  const values = new Int32Array(vertices).fill(UNLABELLED);
  for (let pair = 0; pair < pairs.length; pair += 2) values[pairs[pair]] = byColor.get(pairs[pair + 1]) ?? UNLABELLED;
  return {
    values,
    labels: values.includes(UNLABELLED) ? [{ index: UNLABELLED, name: 'unlabelled' }, ...labels] : labels,
  };
}
