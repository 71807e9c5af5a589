// What a saved model may be. A checksum shows only that a file is as it was written, not who wrote it.
import { sum } from './arrays.js';
import { toUtf8 } from './bytes.js';
import { overLimit } from './files.js';
import type { SavedModel } from './saved-values.js';
import { showBytes, showCount } from './wording.js';

const MAX_DESCRIPTION_BYTES = 2 ** 26;
const MAX_JSON_VALUES = 4_000_000;
const MAX_DEPTH = 100;
/** A class may copy an array each time that it is given one. */
const MAX_REUSE = 32;
const FREELY_REUSED_BYTES = 2 ** 28;

const [QUOTE, BACKSLASH, COMMA, LIST, LIST_END, RECORD, RECORD_END] = toUtf8('"\\,[]{}');
const WAY_OUT = 'If the model is sound, give its long options as typed arrays.';

export function checkDescriptionLength(path: string, length: number): void {
  if (length > MAX_DESCRIPTION_BYTES)
    throw overLimit(path, `${showBytes(MAX_DESCRIPTION_BYTES)} for a model's description`, WAY_OUT);
}

/** Measures the JSON without parsing it, since each of its bytes could become an object. */
export function checkDescription(path: string, json: Uint8Array): void {
  checkDescriptionLength(path, json.length);
  let depth = 0;
  let values = 0;
  let isQuoted = false;
  for (let index = 0; index < json.length; index++) {
    const byte = json[index];
    if (byte === QUOTE) isQuoted = !isQuoted;
    else if (isQuoted) index += Number(byte === BACKSLASH);
    else if (byte === LIST_END || byte === RECORD_END) depth--;
    else if (byte === COMMA || byte === LIST || byte === RECORD) {
      if (++values > MAX_JSON_VALUES)
        throw overLimit(path, `${showCount(MAX_JSON_VALUES)} values in a model's description`, WAY_OUT);
      if (byte !== COMMA && ++depth > MAX_DEPTH)
        throw overLimit(path, `${MAX_DEPTH} levels in a model's description`, 'Refit the model.');
    }
  }
}

export function checkReuse(path: string, { root, arrays }: SavedModel): void {
  function bytesNamed(value: unknown): number {
    if (typeof value !== 'object' || value === null) return 0;
    if ('array' in value && typeof value.array === 'number') return arrays.at(value.array)?.byteLength ?? 0;
    return sum(Object.values(value).map(bytesNamed));
  }
  const held = sum(arrays.map(({ byteLength }) => byteLength));
  if (bytesNamed(root) > Math.max(FREELY_REUSED_BYTES, MAX_REUSE * held))
    throw overLimit(path, `${MAX_REUSE} uses of each of a model's arrays`, 'Refit the model.');
}
