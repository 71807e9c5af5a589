// A scan of an XML file's bytes before it is parsed. It enforces limits on what the parser is given, and cuts out the
// long lists of numbers (the bulk elements), which the parser would be slow to read.
import { concatBytes, fromUtf8, toUtf8 } from '../core/bytes.js';
import { FileError } from '../core/errors.js';
import { overLimit } from '../core/files.js';
import type { Inspector } from '../core/inflate.js';
import { showBytes, showCount } from '../core/wording.js';
import { fromLatin1, indexOfText } from '../platform/binary.js';

const MAX_TAGS = 1_000_000;
const MAX_DEPTH = 32;
const MAX_TAG_BYTES = 2 ** 12;
/** The parser builds a text from single characters, at 40 bytes of memory each. */
const MAX_TEXT_BYTES = 2 ** 22;
const MAX_MARKUP_BYTES = 2 ** 25;

const [OPENING, CLOSING, SLASH, QUOTE, APOSTROPHE] = toUtf8(`<>/"'`);
const SECTIONS = Object.entries({ '<![CDATA[': ']]>', '<!--': '-->', '<?': '?>' });
const WAY_OUT = 'No GIFTI or CIFTI file needs that: export it again.';

export interface Outline {
  /** The document without comments and declarations. Each bulk element holds only its index in `bulk`. */
  readonly markup: string;
  readonly bulk: Uint8Array[];
}

const tooManyTags = (path: string): FileError => overLimit(path, `${showCount(MAX_TAGS)} XML tags`, WAY_OUT);

export const truncatedXml = (path: string): FileError =>
  new FileError(`${path} is truncated: its XML ends too soon. Copy or download it again.`);

/** Counts the tags of an XML file while it is being read, and throws as soon as there are too many. */
export function tagCounter(path: string): Inspector {
  let isXml: boolean | undefined;
  let tags = 0;
  return (piece) => {
    if (!(isXml ??= fromUtf8(piece.subarray(0, 512)).trimStart().startsWith('<'))) return;
    for (let offset = indexOfText(piece, '<'); offset >= 0; offset = indexOfText(piece, '<', offset + 1)) tags++;
    if (tags > MAX_TAGS) throw tooManyTags(path);
  };
}

/** The offset just past the tag that begins at `start`. A `>` inside an attribute does not end it. */
function endOfTag(path: string, bytes: Uint8Array, start: number): number {
  let quote = 0;
  for (let offset = start; offset < bytes.length; offset++) {
    if (offset - start > MAX_TAG_BYTES) throw overLimit(path, `${showBytes(MAX_TAG_BYTES)} in one XML tag`, WAY_OUT);
    const byte = bytes[offset];
    if (byte === quote) quote = 0;
    else if (quote === 0 && byte === CLOSING) return offset + 1;
    else if (quote === 0 && (byte === QUOTE || byte === APOSTROPHE)) quote = byte;
  }
  throw truncatedXml(path);
}

export function outlineOf(path: string, bytes: Uint8Array, bulkTags: readonly string[]): Outline {
  const markup: Uint8Array[] = [];
  const bulk: Uint8Array[] = [];
  let depth = 0;
  let tags = 0;
  let markupBytes = 0;
  let markupStart = 0;

  function find(mark: string, from: number): number {
    const offset = indexOfText(bytes, mark, from);
    if (offset < 0) throw truncatedXml(path);
    return offset;
  }

  function leaveOut(start: number, end: number, replacement = ''): void {
    if ((markupBytes += start - markupStart) > MAX_MARKUP_BYTES)
      throw overLimit(path, `${showBytes(MAX_MARKUP_BYTES)} of XML around its numbers`, WAY_OUT);
    markup.push(bytes.subarray(markupStart, start), toUtf8(replacement));
    markupStart = end;
  }

  let end = 0;
  for (let start = bytes.indexOf(OPENING); start >= 0; start = bytes.indexOf(OPENING, end)) {
    if (++tags > MAX_TAGS) throw tooManyTags(path);
    if (start - end > MAX_TEXT_BYTES) throw overLimit(path, `${showBytes(MAX_TEXT_BYTES)} in one XML text`, WAY_OUT);
    const head = fromLatin1(bytes.subarray(start, start + 24));
    const section = SECTIONS.find(([opening]) => head.startsWith(opening));
    end = section ? find(section[1], start + section[0].length) + section[1].length : endOfTag(path, bytes, start);
    if (/^<[!?]/.test(head)) {
      if (section === undefined && indexOfText(bytes.subarray(start, end), '<!ENTITY') >= 0)
        throw new FileError(`${path} declares XML entities, which could expand without limit. ${WAY_OUT}`);
      if (!head.startsWith('<![CDATA[')) leaveOut(start, end);
    } else if (bytes[start + 1] === SLASH) depth = Math.max(0, depth - 1);
    else if (bytes[end - 2] !== SLASH) {
      if (++depth > MAX_DEPTH) throw overLimit(path, `${MAX_DEPTH} levels of XML elements`, WAY_OUT);
      const name = /^<(\w+)[\s>]/.exec(head)?.[1] ?? '';
      if (!bulkTags.includes(name)) continue;
      const closing = find(`</${name}`, end);
      leaveOut(end, closing, String(bulk.push(bytes.subarray(end, closing)) - 1));
      end = closing;
    }
  }
  // What follows the last tag is no part of the document.
  leaveOut(Math.max(markupStart, end), bytes.length);
  return { markup: fromUtf8(concatBytes(markup)), bulk };
}
