// NumPy's .npz format: a zip archive with a .npy file for each variable. fflate inflates the members, but the directory is
// read here: fflate's unzipSync neither checks a member's CRC nor stops inflating at its stated size.
import { ZipPassThrough } from 'fflate';
import { dataView } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { show } from '../../core/wording.js';
import { inflateAll, inflateStart } from './binary.js';
import { damaged, type Budget } from './limits.js';
import { parseNpy, parseNpyHeader } from './npy.js';
import type { Variable } from './stored.js';

const SIGNATURE = { entry: 0x02014b50, end: 0x06054b50, zip64Locator: 0x07064b50 };
const METHOD = { stored: 0, deflated: 8 };
const END_BYTES = 22;
const MAX_COMMENT_BYTES = 65_535;
/** A field with this value has its real one in the entry's zip64 record. */
const SEE_ZIP64 = 0xffffffff;
/** Enough for the header of any array that is not structured. */
const HEADER_BYTES = 1024;

interface Member {
  readonly name: string;
  readonly method: number;
  readonly isEncrypted: boolean;
  readonly crc: number;
  readonly size: number;
  readonly content: Uint8Array;
}

/** Reading past the end of the archive throws a RangeError. */
function readDirectory(bytes: Uint8Array, budget: Budget): Member[] {
  const view = dataView(bytes);
  const uint16 = (at: number): number => view.getUint16(at, true);
  const uint32 = (at: number): number => view.getUint32(at, true);
  const uint64 = (at: number): number => Number(view.getBigUint64(at, true));

  let end = bytes.length - END_BYTES;
  while (uint32(end) !== SIGNATURE.end) {
    if (--end < bytes.length - END_BYTES - MAX_COMMENT_BYTES) throw new RangeError('There is no directory.');
  }
  const zip64End = end >= 20 && uint32(end - 20) === SIGNATURE.zip64Locator ? uint64(end - 12) : null;
  const length = zip64End === null ? uint16(end + 10) : uint64(zip64End + 32);
  budget.check('variables', length);

  let next = zip64End === null ? uint32(end + 16) : uint64(zip64End + 48);
  return Array.from({ length }, () => {
    const entry = next;
    if (uint32(entry) !== SIGNATURE.entry) throw new RangeError('The directory has too few entries.');
    const nameEnd = entry + 46 + uint16(entry + 28);
    const extrasEnd = nameEnd + uint16(entry + 30);
    next = extrasEnd + uint16(entry + 32);
    let extra = nameEnd;
    while (extra < extrasEnd && uint16(extra) !== 1) extra += 4 + uint16(extra + 2);
    let widened = 0;
    const [size, storedSize, header] = [24, 20, 42].map((field) =>
      uint32(entry + field) === SEE_ZIP64 ? uint64(extra + 4 + 8 * widened++) : uint32(entry + field),
    );
    const start = header + 30 + uint16(header + 26) + uint16(header + 28);
    return {
      name: new TextDecoder().decode(bytes.subarray(entry + 46, nameEnd)),
      method: uint16(entry + 10),
      isEncrypted: (uint16(entry + 8) & 1) === 1,
      crc: uint32(entry + 16),
      size,
      content: bytes.subarray(start, start + storedSize),
    };
  });
}

/** fflate offers its CRC-32 only as a property of a file that is being zipped. */
async function crc32(bytes: Uint8Array, monitor: Monitor): Promise<number> {
  const step = 2 ** 22;
  const file = new ZipPassThrough('');
  file.ondata = () => undefined;
  for (let start = 0; start === 0 || start < bytes.length; start += step) {
    file.push(bytes.subarray(start, start + step), start + step >= bytes.length);
    await monitor.yieldToEventLoop();
  }
  return file.crc >>> 0;
}

async function extract(member: Member, budget: Budget, monitor: Monitor): Promise<Uint8Array> {
  const { name, method, isEncrypted, crc, size, content } = member;
  if (isEncrypted || !Object.values(METHOD).includes(method)) {
    throw new FileError(
      `${budget.path} holds ${show(name)} ${isEncrypted ? 'encrypted' : 'compressed by a method other than deflate'}. Write it with numpy.savez or numpy.savez_compressed.`,
    );
  }
  const bytes = method === METHOD.stored ? content : await inflateAll(content, size, budget, monitor);
  if ((await crc32(bytes, monitor)) !== crc) throw damaged(budget.path, `${show(name)} does not match its checksum`);
  return bytes;
}

export function npzVariables(bytes: Uint8Array, budget: Budget, monitor: Monitor): Variable[] {
  let members: Member[];
  try {
    members = readDirectory(bytes, budget);
  } catch (cause) {
    throw cause instanceof RangeError ? damaged(budget.path, 'its zip directory cannot be read', cause) : cause;
  }
  return members
    .filter(({ name }) => name.endsWith('.npy') && !name.startsWith('__MACOSX/'))
    .map((member) => ({
      name: member.name.slice(0, -'.npy'.length),
      shape() {
        const { method, content } = member;
        try {
          const start = method === METHOD.stored ? content : inflateStart(budget.path, content, HEADER_BYTES);
          return parseNpyHeader(start, budget).shape;
        } catch {
          // Loading it says what is wrong.
          return null;
        }
      },
      load: async () => parseNpy(await extract(member, budget, monitor), budget),
    }));
}
