// An AFNI dataset: a .HEAD file of text, and a .BRIK file with one volume after another. Each volume, or sub-brick,
// has its own type and scale factor.
import { ARRAY_TYPES, pick, precisionFor, product, range, type Dtype, type NumericArray } from '../../core/arrays.js';
import { nameOf, type InputFile } from '../../core/bytes.js';
import { DataError, FileError } from '../../core/errors.js';
import { hasFormat } from '../../core/file-formats.js';
import { fileSize, readWholeFile, refuseStandIn } from '../../core/files.js';
import { isCompressed, type StoredFile } from '../../core/inflate.js';
import { show, showList } from '../../core/wording.js';
import type { ImageInput } from '../image-source.js';
import { STORED_TYPES, VoxelDecoder } from '../nifti/datatypes.js';
import { firstExisting } from '../nifti/file.js';
import {
  checkInflatedSize,
  checkStoredSize,
  checkVolumeLimits,
  decodeVolumes,
  halfOfPair,
  storedVoxelsOf,
  type StoredVoxels,
  type VolumeFile,
} from '../nifti/stored-voxels.js';
import { selectedTimeAxis } from '../time-axis.js';
import { Attributes } from './attributes.js';
import { headerOfSubBricks, readHead, type Head } from './head.js';

const MAX_HEAD_BYTES = 2 ** 24;
/** The ending of either file, or nothing after the view; and then perhaps a choice of sub-bricks in brackets. */
const ENDING = /(?:\.(HEAD|BRIK)(\.gz|\.bz2|\.Z)?|(?<=\+(?:orig|acpc|tlrc))\.?)(?:\[([^[\]]*)\])?$/i;

export const isAfniPath = (path: string): boolean => ENDING.test(path);
export const isAfni = (file: InputFile): boolean => hasFormat(file, ['afni'], ENDING);

/** Of a .BRIK and a .BRIK.gz, the one that the user named comes first. */
async function findBrik(head: string, brik: string, named: string): Promise<StoredFile> {
  const path = firstExisting([brik + named, brik, `${brik}.gz`, `${brik}.bz2`, `${brik}.Z`]);
  if (path === undefined)
    throw new FileError(`${head} is one half of an AFNI dataset, and ${brik} is missing. Put both in one folder.`);
  if (/\.(bz2|Z)$/i.test(path))
    throw new FileError(`${path} is not compressed with gzip, the only kind that is read. Decompress it first.`);
  await fileSize(path);
  // Plain voxels may begin with gzip's two bytes by chance.
  return { file: path, compressed: path !== brik && (await isCompressed(path)) };
}

/** The sub-bricks that AFNI's notation chooses: `2`, `face#0_Tstat`, `0,3`, `4..$` or `1..$(2)`, in ascending order. */
function chooseSubBricks(path: string, selector: string, labels: string[]): Int32Array {
  function indexOf(word: string): number {
    const index = /^\d+$/.test(word) ? Number(word) : word === '$' ? labels.length - 1 : labels.indexOf(word);
    if (index in labels) return index;
    throw new DataError(
      `${path} has no sub-brick ${show(word)}. Give a number from 0 to ${labels.length - 1}, or one of ${showList(labels)}.`,
    );
  }
  const chosen: number[] = [];
  for (const item of selector.split(',').map((text) => text.trim())) {
    const [, first = item, last = item, step = 1] = /^(.+?)\.\.(.+?)(?:\(([1-9]\d*)\))?$/.exec(item) ?? [];
    const start = indexOf(first);
    const end = indexOf(last);
    if (end < start || start <= (chosen.at(-1) ?? -1))
      throw new DataError(`${path} chooses sub-bricks out of order. List them in order, and reorder with indexImg.`);
    for (let index = start; index <= end; index += Number(step)) chosen.push(index);
  }
  return Int32Array.from(chosen);
}

/** The stored type if the sub-bricks share it and none is scaled, or else floats that hold them all. */
function commonType(storage: Head['storage']): Dtype {
  if (storage.some(({ factor }) => factor !== 1)) return 'float64';
  if (storage.every(({ stored }) => stored === storage[0].stored)) return storage[0].stored;
  return storage.some(({ stored }) => precisionFor(stored) === 'float64') ? 'float64' : 'float32';
}

async function* readSubBricks(
  file: StoredVoxels,
  bricks: readonly (Head['storage'][number] & { offset: number })[],
  dtype: Dtype,
  indices: Int32Array,
): AsyncGenerator<NumericArray> {
  const size = product(file.shape.slice(0, 3));
  const decoders: Partial<Record<Dtype, VoxelDecoder>> = {};
  const volumes = decodeVolumes(file, indices, (index) => {
    const { stored, offset } = bricks[index];
    decoders[stored] ??= new VoxelDecoder(nameOf(file.voxels.file), { ...file.encoding, stored }, size);
    return { offset, decoder: decoders[stored] };
  });
  let scaled: NumericArray | undefined;
  let next = 0;
  for await (const volume of volumes) {
    const { stored, factor } = bricks[indices[next++]];
    if (stored === dtype && factor === 1) yield volume;
    else {
      scaled ??= new ARRAY_TYPES[dtype](size);
      for (let voxel = 0; voxel < size; voxel++) scaled[voxel] = volume[voxel] * factor;
      yield scaled;
    }
  }
}

interface Halves {
  readonly head: InputFile;
  readonly brik: (dataEnd: number) => Promise<StoredFile>;
  /** What stands in brackets after a path. */
  readonly selector?: string;
}

function halvesOf({ name, file, voxels }: ImageInput): Halves {
  if (typeof file !== 'string') {
    if (voxels === null) throw halfOfPair(name, 'an AFNI dataset');
    return { head: file, brik: (dataEnd) => storedVoxelsOf(voxels, dataEnd) };
  }
  const match = ENDING.exec(file) as RegExpExecArray;
  const [, ending = 'HEAD', compression = ''] = match;
  const [head, brik] = ['.HEAD', '.BRIK'].map(
    (part) => file.slice(0, match.index) + (/^[a-z]/.test(ending) ? part.toLowerCase() : part),
  );
  return { head, brik: () => findBrik(head, brik, compression), selector: match.at(3) };
}

/** Opens a dataset by the path of either file, by its prefix and view, or by its bytes. One sub-brick gives a 3-D image. */
export async function openAfni(input: ImageInput): Promise<VolumeFile> {
  const { head, brik, selector } = halvesOf(input);
  const bytes = await readWholeFile(head, MAX_HEAD_BYTES);
  refuseStandIn(nameOf(head), bytes, 'an AFNI header');
  const { shape, affine, header, littleEndian, storage, subBricks } = readHead(new Attributes(nameOf(head), bytes));

  let dataEnd = 0;
  const bricks = storage.map((brick) => {
    const offset = dataEnd;
    dataEnd += product(shape) * STORED_TYPES[brick.stored].bytes;
    return { ...brick, offset };
  });
  const voxels = await brik(dataEnd);
  const encoding = { stored: storage[0].stored, littleEndian, slope: 1, intercept: 0 };
  const file = { voxels, shape: [...shape, bricks.length], encoding, dataOffset: 0, dataEnd };
  checkVolumeLimits({ ...file, encoding: { ...encoding, stored: commonType(storage) } }, bricks.length);
  await checkStoredSize(file);
  await checkInflatedSize(file);

  const labels = subBricks.map(({ label }) => label);
  const chosen = selector === undefined ? range(bricks.length) : chooseSubBricks(input.name, selector, labels);
  const dtype = commonType(Array.from(chosen, (index) => storage[index]));
  const { timeStep: step, timeUnit: unit = null } = header;
  const timing = step === undefined ? {} : { timeStep: selectedTimeAxis({ start: 0, step, unit }, chosen)?.step };
  return {
    shape: chosen.length > 1 ? [...shape, chosen.length] : shape,
    affine,
    header: headerOfSubBricks(
      { ...header, ...timing, datatype: storage[chosen[0]].stored },
      Array.from(chosen, (index) => subBricks[index]),
    ),
    dtype,
    content: [head, voxels.file, ...(selector === undefined ? [] : [chosen])],
    frames: (indices) => readSubBricks(file, bricks, dtype, pick(chosen, indices)),
  };
}
