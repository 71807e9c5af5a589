import { nameOf, type InputFile } from '../core/bytes.js';
import { FileError } from '../core/errors.js';
import { refuseStandIn } from '../core/files.js';
import { readInflated } from '../core/inflate.js';
import { MAX_TABLE_BYTES, tableSizeInspector } from './size-limits.js';

const startsWith = (bytes: Uint8Array, ...start: number[]): boolean =>
  start.every((byte, index) => bytes[index] === byte);
export const isZip = (bytes: Uint8Array): boolean => startsWith(bytes, 0x50, 0x4b, 3, 4);

/** A whole cell or JSON value that is a number. Digits within a name stay as they are. */
const NUMBER_TOKEN = /(?<![^\s,;|":[])[\d０-９＋－．.eE+-]+(?![^\s,;|"\]}])/g;

function decode(bytes: Uint8Array): string {
  // Without a byte order mark, UTF-16 shows in the zero half of its first characters.
  if (startsWith(bytes, 0xff, 0xfe) || (bytes[1] === 0 && bytes[3] === 0))
    return new TextDecoder('utf-16le').decode(bytes);
  if (startsWith(bytes, 0xfe, 0xff) || (bytes[0] === 0 && bytes[2] === 0))
    return new TextDecoder('utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    // Streaming avoids a shortcut in some versions of Node that reads this code page as Latin-1.
    return new TextDecoder('windows-1252').decode(bytes, { stream: true });
  }
}

/** Undoes what editors and keyboards add: byte order marks, a closing Ctrl-Z, full-width digits, a Markdown fence. */
function normalizeText(text: string): string {
  const plain = text
    .replaceAll('\ufeff', '')
    .replaceAll('\x1a', '')
    .replace(/\r\r?\n|\r/g, '\n')
    .replace(/^```\w*$/gm, '');
  return /[０-９]/.test(plain) ? plain.replace(NUMBER_TOKEN, (number) => number.normalize('NFKC')) : plain;
}

/** The text of a table, whatever its encoding, with plain line feeds. */
export async function readText(file: InputFile, maxBytes = MAX_TABLE_BYTES): Promise<string> {
  const path = nameOf(file);
  const bytes = await readInflated(file, maxBytes, tableSizeInspector(path));
  refuseStandIn(path, bytes, 'a table');
  if (isZip(bytes)) throw new FileError(`${path} is a spreadsheet or an archive, not text. Save the sheet as CSV.`);
  if (startsWith(bytes, 0xd0, 0xcf, 0x11, 0xe0)) {
    throw new FileError(
      `${path} is a spreadsheet in Excel's old format (.xls), or one with a password. Save the sheet as .xlsx without a password, or as CSV.`,
    );
  }
  const text = decode(bytes);
  if (text.includes('\0'))
    throw new FileError(`${path} is not a text table: it holds binary data. Give a CSV or TSV file.`);
  return normalizeText(text);
}
