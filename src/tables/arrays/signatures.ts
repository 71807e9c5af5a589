// Tells NumPy's and MATLAB's files from text tables. It is all of this folder that a reader of text has to load.
import { isHeldFile, type InputFile } from '../../core/bytes.js';
import { hasFormat } from '../../core/file-formats.js';
import { fileSize, readFilePart } from '../../core/files.js';

export const MAT_HEADER_BYTES = 128;

type MatVersion = 'version 4' | 'version 5' | 'version 7.3 (HDF5)' | "Octave's own format";

/** What a file's first bytes say; `null` if it is no MAT-file. */
export function matVersion(bytes: Uint8Array): MatVersion | null {
  const header = String.fromCharCode(...bytes.subarray(0, MAT_HEADER_BYTES));
  const ending = header.slice(124);
  if (['\0\x01IM', '\x01\0MI'].includes(ending)) return 'version 5';
  if (['\0\x02IM', '\x02\0MI'].includes(ending) || /^(MATLAB 7\.3|\x89HDF)/.test(header)) return 'version 7.3 (HDF5)';
  if (/^(# Created by Octave|Octave-1-)/.test(header)) return "Octave's own format";
  if (bytes.length < 20) return null;
  // Version 4 has no signature. It starts with five integers: a type below 5000, two sizes, a flag and the length of a name.
  const view = new DataView(bytes.buffer, bytes.byteOffset, 20);
  const fits = (littleEndian: boolean): boolean => {
    const [type, isComplex, nameLength] = [0, 12, 16].map((at) => view.getUint32(at, littleEndian));
    return type < 5000 && isComplex < 2 && nameLength > 0 && nameLength < 5000;
  };
  return fits(true) || fits(false) ? 'version 4' : null;
}

export interface ArrayPath {
  readonly file: string;
  /** What follows the colon in a path such as `study.mat:rdms[0]`. */
  readonly variable: string | null;
}

/** Only the last part of a path can name a variable, so a folder may have a colon in its name. */
export function splitArrayPath(path: string): ArrayPath {
  const parts = /^(.*\.(?:np[yz]|mat)):([^/\\]+)$/is.exec(path);
  return parts === null ? { file: path, variable: null } : { file: parts[1], variable: parts[2] };
}

/** Whether a path is one that `writeArrayTable` takes. */
export const isNumpyName = (path: string): boolean => /\.np[yz]$/i.test(path);

async function startsAsMatFile(file: InputFile): Promise<boolean> {
  await fileSize(file);
  const start = await readFilePart(file, 0, MAT_HEADER_BYTES);
  return matVersion(start) !== null || /^MATLAB \d/.test(new TextDecoder().decode(start));
}

/** Whether an opened file is a .npy, a .npz or a MAT-file, or the path of a variable in one. FSL's design.mat is text, and is none of them. */
export async function isArrayFile(path: unknown): Promise<boolean> {
  if (isHeldFile(path)) return hasFormat(path, ['numpy', 'matlab'], /\.np[yz]$/i) || startsAsMatFile(path);
  if (typeof path !== 'string') return false;
  const { file, variable } = splitArrayPath(path);
  if (variable !== null || isNumpyName(file)) return true;
  return /\.mat$/i.test(file) && startsAsMatFile(file);
}
