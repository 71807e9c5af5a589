// Ways to damage a file that know its format, so that most mutants get past the first check of their reader.
import { gzipSync } from 'node:zlib';
import seedrandom from 'seedrandom';
import { sealedModel } from './past-limits.js';

export function randomSource(seed) {
  const next = seedrandom(seed);
  const below = (count) => Math.floor(next() * count);
  return { below, pick: (items) => items[below(items.length)] };
}

const INTEGERS = [
  0,
  1,
  -1,
  2,
  3,
  7,
  8,
  16,
  64,
  255,
  1024,
  1536,
  3002,
  32_767,
  -32_768,
  1e6,
  2 ** 28,
  2 ** 31 - 1,
  -(2 ** 31),
];
const NUMBERS = [...INTEGERS, 2 ** 32, 2 ** 53, 0.5, -0.5, 1e-40, 1e38, 1e300, NaN, Infinity, -Infinity];

const spliced = (bytes, start, end, ...middle) =>
  Buffer.concat([bytes.subarray(0, start), ...middle, bytes.subarray(end)]);

export function anyBytes(bytes, { below, pick }) {
  const start = below(bytes.length);
  const length = 1 + below(16);
  return pick([
    () => spliced(bytes, start, start + 1, Buffer.of(below(256))),
    () => spliced(bytes, start, start + length, Buffer.alloc(length, pick([0, 255]))),
    () => spliced(bytes, start, start + length),
    () => spliced(bytes, start, start, bytes.subarray(start, start + length)),
    () => bytes.subarray(0, start),
  ])();
}

function withField(bytes, offset, type, isLittle, { pick }) {
  const copy = Buffer.from(bytes);
  const value = type === 'BigInt64' ? BigInt(pick(NUMBERS.filter(Number.isInteger))) : pick(NUMBERS);
  if (offset + 8 <= copy.length) new DataView(copy.buffer, copy.byteOffset)[`set${type}`](offset, value, isLittle);
  return copy;
}

/** Runs of fields as offset, type and count: shape, type, sizes, offset and scaling, codes, forms, first extension. */
const HEADER_FIELDS = {
  1: [
    [40, 'Int16', 8],
    [68, 'Int16', 3],
    [76, 'Float32', 8],
    [108, 'Float32', 3],
    [123, 'Int8', 1],
    [252, 'Int16', 2],
    [256, 'Float32', 18],
    [348, 'Int32', 3],
  ],
  2: [
    [16, 'BigInt64', 8],
    [12, 'Int16', 2],
    [104, 'Float64', 8],
    [168, 'BigInt64', 1],
    [176, 'Float64', 2],
    [344, 'Int32', 2],
    [352, 'Float64', 18],
    [500, 'Int32', 2],
    [540, 'Int32', 3],
  ],
};

export function headerField(bytes, random) {
  const [offset, type, count] = random.pick(HEADER_FIELDS[bytes.subarray(0, 4).includes(0x1c) ? 2 : 1]);
  return withField(bytes, offset + (random.below(count) * Number(/\d+/.exec(type))) / 8, type, bytes[0] !== 0, random);
}

/** FreeSurfer's counts stand near the start of a file, and in the table at the end of an .annot. */
export function freeSurferCount(bytes, random) {
  const offset = random.pick([
    0,
    3,
    7,
    bytes.indexOf('\n\n') + 2,
    bytes.indexOf('\n\n') + 6,
    Math.max(0, bytes.length - random.below(200)),
  ]);
  return withField(bytes, offset, 'Int32', false, random);
}

/** Replaces one match of one of the patterns by one of the texts that its function gives. */
function rewriter(...rules) {
  return (bytes, { pick }) => {
    const text = bytes.toString('latin1');
    const [pattern, choices] = pick(rules);
    const match = pick([...text.matchAll(pattern)]);
    if (match === undefined) return bytes;
    return spliced(
      bytes,
      match.index,
      match.index + match[0].length,
      Buffer.from(String(pick(choices(match[0], text))), 'latin1'),
    );
  };
}

const XML_WORDS = [
  '',
  'ASCII',
  'Base64Binary',
  'GZipBase64Binary',
  'BigEndian',
  'ColumnMajorOrder',
  'NIFTI_TYPE_UINT8',
  'NIFTI_TYPE_FLOAT64',
  'NIFTI_INTENT_TRIANGLE',
  'CIFTI_INDEX_TYPE_LABELS',
  '&#xfffff;',
  '&a;',
];
const XML_PIECES = [
  '<![CDATA[',
  '<![CDATA[]]>',
  '<!--',
  '<?',
  '<__proto__/>',
  '<constructor a="1">',
  '<!DOCTYPE a [<!ENTITY a "b">]>',
];

export const xml = rewriter(
  [/(?<==")[^"]*(?=")/g, () => XML_WORDS],
  [/(?<==")[-\d.]+(?=[",])/g, () => NUMBERS],
  [/ \w+="[^"]*"/g, (attribute) => ['', attribute + attribute]],
  [/(?<=[> ])[-\d.]+(?=[<\s])/g, (number) => [...NUMBERS, '', 'x', `${number} ${number}`]],
  [/<(\w+)[^<]*<\/\1>/g, (leaf) => ['', leaf.repeat(3), leaf.replace(/>.*/s, '/>'), leaf.replace('>', `>${leaf}`)]],
  [
    /<(DataArray|BrainModel|NamedMap|MatrixIndicesMap|Volume|LabelTable)\b.*?<\/\1>/gs,
    (element) => ['', element.repeat(2)],
  ],
  [/<[^<>]*>/g, (tag) => ['', tag.repeat(40), ...XML_PIECES.map((piece) => piece + tag)]],
);

/** Changes the XML of a little-endian CIFTI file, and keeps its lengths right. */
export function ciftiXml(bytes, random) {
  const end = bytes.length < 552 ? 0 : bytes.readUInt32LE(168);
  if (end < 552 || end > bytes.length) return bytes;
  const content = xml(bytes.subarray(552, end), random);
  const mutant = spliced(bytes, 552, end, content);
  mutant.writeUInt32LE(552 + content.length, 168);
  mutant.writeUInt32LE(8 + content.length, 544);
  return mutant;
}

export const table = rewriter(
  [
    /[^\t,;\n ]+/g,
    (cell) => [...NUMBERS, '', 'n/a', '"', '""', `"${cell}`, `"${cell}\n"`, '#', '1,234', '__proto__', 'Total'],
  ],
  [/[\t,;\n ]/g, (mark) => ['', mark.repeat(3), ...'\t,;| \r\n\0']],
  [/.*\n/g, (line) => ['', line.repeat(2), `#${line}`, `sep=${line[0]}\n`, `A title\n\n${line}`]],
);

/** Compresses a file, and at times damages the result or its stated length. */
export function gzip(bytes, random) {
  const packed = gzipSync(bytes);
  return random.pick([
    () => packed,
    () => packed,
    () => Buffer.concat([gzipSync(bytes.subarray(0, 100)), gzipSync(bytes.subarray(100))]),
    () => anyBytes(packed, random),
    () => withField(packed, packed.length - 8, 'BigInt64', true, random),
  ])();
}

const SAVED_VALUES = [
  ...NUMBERS,
  null,
  true,
  '',
  'int8',
  'Matrix',
  '__proto__',
  [],
  {},
  [[]],
  { number: 'NaN' },
  { array: 0 },
  { array: 'length' },
  { record: [['length', 2 ** 31]] },
  { class: 'Decoder', fields: [] },
];

export function modelDescription(bytes, { pick }) {
  const end = 16 + bytes.readUInt32LE(12);
  const description = JSON.parse(bytes.toString('utf8', 16, end));
  const slots = [];
  const collect = (owner) =>
    Object.entries(owner).forEach(([key, value]) => {
      // Long lists of plain values would take nearly all the mutations.
      if (!(Number(key) > 8 && typeof value !== 'object')) slots.push([owner, key]);
      if (typeof value === 'object' && value !== null) collect(value);
    });
  collect(description);
  if (slots.length === 0) return bytes;
  const [owner, key] = pick(slots);
  const [other, otherKey] = pick(slots);
  pick([
    () => (owner[key] = pick(SAVED_VALUES)),
    () => (owner[key] = pick(SAVED_VALUES)),
    () => (owner[key] = structuredClone(other[otherKey])),
    () => (Array.isArray(owner) ? owner.splice(Number(key), 1) : (owner[key] = undefined)),
  ])();
  return sealedModel(JSON.stringify(description), bytes.subarray(end, -32));
}
