// A subject's maps as they leave its task and wait for the group: only the values within the mask, and no mesh.
import { warn } from '../core/warnings.js';
import type { CiftiImage } from '../image/cifti/cifti-image.js';
import type { LoadedImage } from '../image/image-types.js';
import { imageOf } from '../image/mask.js';
import type { NiftiImage } from '../image/nifti-image.js';
import { unpack } from '../image/open.js';
import { Series } from '../image/series.js';
import type { Part, Space } from '../image/space.js';
import { mapSides, SurfaceImage, type Hemispheres } from '../image/surface/surface-image.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf, scatter } from '../linalg/rearrange.js';
import type { Study } from './bids-study.js';

export interface PackedMaps {
  readonly mask: NiftiImage | CiftiImage | { readonly sides: Hemispheres<Uint8Array> };
  /** Maps × the mask's voxels, in a masker's order. */
  readonly values: MatrixData;
}

type OnMesh = Pick<Study, 'mesh'>;

export function packMaps(maskImg: LoadedImage, { rows, columns, data }: MatrixData): PackedMaps {
  const mask =
    maskImg instanceof SurfaceImage ? { sides: mapSides(maskImg.data, (side) => Uint8Array.from(side.data)) } : maskImg;
  return { mask, values: { rows, columns, data: Float32Array.from(data) } };
}

export function maskOf({ mask }: PackedMaps, { mesh }: OnMesh): LoadedImage {
  return 'sides' in mask ? new SurfaceImage({ mesh: mesh ?? {}, data: mask.sides }) : mask;
}

function frameOf(
  packed: PackedMaps,
  row: number,
  study: OnMesh,
  outside: number,
): { space: Space; frame: Float32Array } {
  const { space, frame: inside } = unpack(maskOf(packed, study));
  const frame = new Float32Array(space.size).fill(outside);
  scatter(rowOf(packed.values, row), space.elementsOf(inside), frame);
  return { space, frame };
}

/** One of the maps. With NaN outside the mask, no program takes that for a score of 0. */
export function mapOf(packed: PackedMaps, row: number, study: OnMesh, outside = NaN): LoadedImage {
  return imageOf(frameOf(packed, row, study, outside));
}

/** Some maps of some subjects on one grid, each made only when it is read. */
function lazySeries(maps: readonly (readonly [PackedMaps, number])[], study: OnMesh): Series {
  const part: Part = {
    name: "the subjects' maps",
    space: unpack(maskOf(maps[0][0], study)).space.anonymous(),
    dtype: 'float32',
    length: maps.length,
    isFlat: false,
    content: [],
    *frames(indices) {
      for (const index of indices) yield frameOf(...maps[index], study, NaN).frame;
    },
  };
  return new Series([part]);
}

/** The same map of each subject, for `groupTestMaps`. */
export function seriesOf(subjects: readonly PackedMaps[], row: number, study: OnMesh): Series {
  return lazySeries(
    subjects.map((packed) => [packed, row]),
    study,
  );
}

/** One subject's maps after the first. */
export function laterMapsOf(packed: PackedMaps, study: OnMesh): Series {
  return lazySeries(
    Array.from({ length: packed.values.rows - 1 }, (_, row) => [packed, row + 1]),
    study,
  );
}

/** BIDS's names for spaces that are a subject's own. */
const NATIVE_SPACE = /^(T1w|T2w|anat|individual|fsnative|func|run|boldref|sbref|scanner)$/;

/** Whether the subjects' maps can be tested voxel by voxel. If they cannot, or perhaps should not, a warning says so. */
export function areComparable(subjects: readonly { subject: string; maps: PackedMaps }[], study: Study): boolean {
  const spaceOf = (maps: PackedMaps): Space => unpack(maskOf(maps, study)).space;
  const first = spaceOf(subjects[0].maps);
  const other = subjects.find(({ maps }) => !spaceOf(maps).equals(first));
  if (other !== undefined) {
    warn(
      'VOXLEARN_UNKNOWN_SPACE',
      `There is no map of the group, since sub-${subjects[0].subject} has ${first.describe()}, but sub-${other.subject} has ${spaceOf(other.maps).describe()}. Use images in one standard space; if they are, set mask to bring them to its grid.`,
    );
  } else if (study.space === null || NATIVE_SPACE.test(study.space)) {
    warn(
      'VOXLEARN_UNKNOWN_SPACE',
      `The images are ${study.space === null ? 'in no named space' : `in the space ${study.space}`}, so a voxel may be another place in each subject. The group's map holds only if they were registered to each other.`,
    );
  }
  return other === undefined;
}
