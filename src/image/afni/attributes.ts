// The text of an AFNI .HEAD file: a list of attributes, each with a type, a name, a count and that many values.
import { FileError } from '../../core/errors.js';
import { overLimit } from '../../core/files.js';
import { show, showCount } from '../../core/wording.js';

/** 3dvolreg adds two for each volume. */
const MAX_ATTRIBUTES = 200_000;
const OPENING = /type\s*=\s*(integer|float|string)-attribute\s+name\s*=\s*(\S{1,256})\s+count\s*=\s*(\d{1,12})\s*/g;

export function damagedHead(path: string, fault: string): FileError {
  return new FileError(`${path} is damaged: ${fault}. Copy or export the dataset again.`);
}

/** Notes where each attribute's values stand, and parses only those that are asked for. */
export class Attributes {
  /** One character for each byte, since a string's count is of bytes. */
  readonly #text: string;
  readonly #places = new Map<string, { start: number; count: number }>();

  constructor(
    readonly path: string,
    private readonly bytes: Uint8Array,
  ) {
    this.#text = new TextDecoder('latin1').decode(bytes);
    const opening = new RegExp(OPENING);
    let seen = 0;
    for (let match = opening.exec(this.#text); match !== null; match = opening.exec(this.#text)) {
      if (++seen > MAX_ATTRIBUTES)
        throw overLimit(path, `${showCount(MAX_ATTRIBUTES)} attributes`, 'Convert it with 3dAFNItoNIFTI.');
      const [, type, name, count] = match;
      this.#places.set(name, { start: opening.lastIndex, count: Number(count) });
      // A history or a note may itself look like an attribute.
      if (type === 'string') opening.lastIndex += Number(count);
    }
    if (seen === 0)
      throw new FileError(
        `${path} is not an AFNI header in the usual text form: it has no attribute. Convert the dataset with 3dAFNItoNIFTI.`,
      );
  }

  /** The first `max` numbers; none if the attribute is missing. */
  numbers(name: string, max: number): number[] {
    const { start = 0, count = 0 } = this.#places.get(name) ?? {};
    const words = /\S+/g;
    words.lastIndex = start;
    return Array.from({ length: Math.min(count, max) }, () => {
      const word = words.exec(this.#text)?.[0];
      if (Number.isFinite(Number(word))) return Number(word);
      const found = word === undefined || word === 'type' ? `fewer than its ${count} values` : show(word);
      throw damagedHead(this.path, `its ${name} has ${found}`);
    });
  }

  /** The first `length` numbers of an attribute that no dataset is without. */
  required(name: string, length: number): number[] {
    const numbers = this.numbers(name, length);
    if (numbers.length === length) return numbers;
    throw damagedHead(this.path, `it needs ${length} numbers as its ${name}, and has ${numbers.length}`);
  }

  /** A string opens with an apostrophe, and has a tilde for each null byte, such as its last. Empty if it is missing. */
  text(name: string): string {
    const { start = 0, count = 0 } = this.#places.get(name) ?? {};
    return new TextDecoder().decode(this.bytes.subarray(start + 1, start + 1 + count)).replace(/~\s*$/, '');
  }
}
