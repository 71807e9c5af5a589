// FreeSurfer's .label files: a comment, a count, and a line for each vertex with its number, x, y, z and a value.
import { nameOf, type InputFile } from '../../core/bytes.js';
import { DataError, FileError } from '../../core/errors.js';
import { hasFormat } from '../../core/file-formats.js';
import { overLimit, refuseStandIn } from '../../core/files.js';
import { readInflated } from '../../core/inflate.js';
import { warn } from '../../core/warnings.js';
import { show, showCount } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import type { LabelEntry } from '../label-table.js';

const MAX_FILE_BYTES = 2 ** 26;
const MAX_LISTED_VERTICES = 1_000_000;

export const isLabelFile = (file: InputFile): boolean => hasFormat(file, ['label'], /\.label$/i);

function parseLabel(path: string, bytes: Uint8Array): Int32Array {
  const text = new TextDecoder().decode(bytes);
  const damaged = (fault: string): FileError =>
    new FileError(`${path} is truncated, or no FreeSurfer label: ${fault}. Copy or export it again.`);
  const opening = /^(?:#[^\n]*\n)?[ \t]*(\d+)[ \t\r]*(?:\n|$)/.exec(text);
  if (opening === null) throw damaged('its second line is not the number of its vertices');
  const stated = Number(opening[1]);
  const tooMany = (): FileError => overLimit(path, `${showCount(MAX_LISTED_VERTICES)} vertices in a label`);
  if (stated > MAX_LISTED_VERTICES) throw tooMany();
  const vertices: number[] = [];
  for (const [, word, rest] of text.slice(opening[0].length).matchAll(/(\S+)(.*)/g)) {
    if (word === '-1')
      throw new FileError(`${path} lists voxels, and not vertices. Move it to a surface with mri_label2label.`);
    if (!/^\d{1,9}$/.test(word)) throw damaged(`it has ${show(word)} in place of a vertex's number`);
    if (rest === '') throw damaged(`the vertex ${word} has no coordinates`);
    if (vertices.push(Number(word)) > MAX_LISTED_VERTICES) throw tooMany();
  }
  // A label that was edited by hand often keeps its old count, and nibabel reads it.
  if (vertices.length !== stated)
    warn(
      'VOXLEARN_HEADER_MISMATCH',
      `${path} claims ${stated} vertices, but lists ${vertices.length}, which are used. Check that the file is whole.`,
    );
  return new Int32Array(vertices);
}

/** The numbers of the vertices, in the file's order. */
export async function readLabelFile(file: InputFile): Promise<Int32Array> {
  const bytes = await readInflated(file, MAX_FILE_BYTES);
  refuseStandIn(nameOf(file), bytes, 'a FreeSurfer label');
  return parseLabel(nameOf(file), bytes);
}

/** An atlas in which each file is a region with the file's name. They are numbered from `firstLabel`, and the rest is 0. */
export async function readLabelFiles(
  files: readonly InputFile[],
  vertexCount: number,
  firstLabel: number,
): Promise<{ values: Matrix; labels: LabelEntry[] }> {
  const values = new Float32Array(vertexCount);
  const labels: LabelEntry[] = [];
  for (const file of files) {
    const path = nameOf(file);
    if (!isLabelFile(file))
      throw new DataError(
        `A list of files makes an atlas of .label files, but it has ${show(path)}. Load other files one by one, and join them with concatImgs.`,
      );
    const index = firstLabel + labels.length;
    for (const vertex of await readLabelFile(file)) {
      if (vertex >= vertexCount)
        throw new DataError(
          `${path} has the vertex ${vertex}, but the mesh has ${vertexCount} vertices. Give the mesh that the label was drawn on.`,
        );
      if (values[vertex] !== 0 && values[vertex] !== index)
        throw new DataError(
          `${nameOf(files[values[vertex] - firstLabel])} and ${path} both have the vertex ${vertex}, but the regions of an atlas cannot overlap. Load each as a mask of its own.`,
        );
      values[vertex] = index;
    }
    labels.push({ index, name: (path.split(/[\\/]/).at(-1) ?? '').replace(/\.label$/i, '') });
  }
  return { values: new Matrix(vertexCount, 1, values), labels };
}
