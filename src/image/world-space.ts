// Which space a volume's millimetres refer to: a scanner's or a template's, by its header's code and by its grid.
import { warn, warningsSoFar } from '../core/warnings.js';
import { applyAffine, cornersOf, sameGrid, voxelSizes, type Grid } from './grid.js';
import type { NiftiHeader } from './nifti-image.js';
import type { Part, Space } from './space.js';
import { VolumeSpace } from './volume-space.js';

/** The `NIFTI_XFORM_` codes. `ALIGNED` is what most programs write when they do not know. */
const UNKNOWN = 0;
const SCANNER = 1;
const ALIGNED = 2;
const MNI = 4;

/** The extent of the voxels' centres along x, y and z, in the grids that MNI data are usually resampled to. */
const MNI_BOXES = {
  'FSL, MNI152NLin6, Colin 27': [-90, 90, -126, 90, -72, 108],
  'MNI152NLin2009c, as in TemplateFlow and AFNI': [-96, 96, -132, 96, -78, 114],
  'MNI152NLin2009a and b': [-98, 98, -134, 98, -72, 116],
  SPM12: [-78, 78, -112, 76, -70, 85],
  'SPM8 and earlier': [-78, 78, -112, 76, -50, 85],
  CAT12: [-84, 84, -120, 84, -72, 96],
  "Craddock's atlases": [-93, 93, -129, 93, -72, 108],
  NIAK: [-78, 78, -111, 78, -72, 81],
  MNI305: [-86, 85, -126, 93, -68, 87],
  "MNI152 in FreeSurfer's conformed cube": [-128, 127, -145, 110, -108, 147],
};
/** In millimetres. A box is filled to within one voxel, but no closer than the first, and no looser than the second. */
const MIN_BOX_TOLERANCE = 2;
const MAX_BOX_TOLERANCE = 8;

/** Whether a grid runs along the axes, in any order and direction, and fills one of the usual MNI boxes. */
function isMniGrid(grid: Grid): boolean {
  const corners = cornersOf(grid).map((corner) => applyAffine(grid.affine, corner));
  const sizes = voxelSizes(grid.affine);
  const steps = grid.affine.slice(0, 3).map((row) => row.slice(0, 3).map(Math.abs));
  if (!steps.every((row) => row.some((step, axis) => step > (1 - 1e-6) * sizes[axis]))) return false;
  return Object.values(MNI_BOXES).some((box) =>
    steps.every((row, axis) => {
      const tolerance = Math.min(MAX_BOX_TOLERANCE, Math.max(MIN_BOX_TOLERANCE, ...row)) + 1e-3;
      const coordinates = corners.map((corner) => corner[axis]);
      const extent = [Math.min(...coordinates), Math.max(...coordinates)];
      return extent.every((end, side) => Math.abs(end - box[2 * axis + side]) <= tolerance);
    }),
  );
}

export type SpaceCodes = Pick<NiftiHeader, 'sformCode' | 'qformCode'>;

/** A grid, and what its header says of its space. A `VolumeSpace` is one. */
export interface Placement {
  readonly grid: Grid;
  readonly header: Partial<SpaceCodes>;
}

export function codesOf({ header: { sformCode = ALIGNED, qformCode = UNKNOWN } }: Placement): SpaceCodes {
  return { sformCode, qformCode };
}

function codeOf(placement: Placement): number {
  const { sformCode, qformCode } = codesOf(placement);
  return sformCode || qformCode;
}

/** Many MNI atlases carry the scanner's code, so a standard grid counts for more than the code. */
export function isInScannerSpace(placement: Placement): boolean {
  return codeOf(placement) <= SCANNER && !isMniGrid(placement.grid);
}

export function isInTemplateSpace(placement: Placement): boolean {
  return codeOf(placement) > ALIGNED || isMniGrid(placement.grid);
}

/** The codes for an image that is resampled to a bare grid. One that only its grid showed to be MNI now says so. */
export function codesOn(grid: Grid, source: Placement): SpaceCodes {
  const losesMniGrid = codeOf(source) <= SCANNER && isMniGrid(source.grid) && !isMniGrid(grid);
  return losesMniGrid ? { sformCode: MNI, qformCode: MNI } : codesOf(source);
}

/**
 * The codes for values that were read from `images` and lie on the grid of a mask. They are those of the images,
 * unless the images do not name their space, or were resampled to a mask that names its own.
 */
export function codesThroughMask(mask: Placement, images: Placement): SpaceCodes {
  const namesSpace = (placement: Placement): boolean => ![UNKNOWN, ALIGNED].includes(codeOf(placement));
  const keepsMasks = !namesSpace(images) || (namesSpace(mask) && !sameGrid(mask.grid, images.grid));
  return keepsMasks ? codesOf(mask) : codesOn(mask.grid, images);
}

/** The space of a mask, with the codes that values from `images` have on it. */
export function maskSpaceFor(mask: Space, images: Space): Space {
  if (!(mask instanceof VolumeSpace && images instanceof VolumeSpace)) return mask;
  return new VolumeSpace(mask.grid, { ...mask.header, ...codesThroughMask(mask, images) });
}

/** Warns, once a call, that an image in a scanner's space meets a template's. `consequence` ends with a way out. */
export function warnOfScannerSpace(name: string, placement: Placement, consequence: string): void {
  if (!isInScannerSpace(placement) || warningsSoFar().some(({ code }) => code === 'VOXLEARN_UNKNOWN_SPACE')) return;
  const claim = codeOf(placement) === SCANNER ? "says that it is in a scanner's space" : 'names no space';
  warn(
    'VOXLEARN_UNKNOWN_SPACE',
    `The header of ${name} ${claim}, and its grid is not a standard MNI one, but ${consequence}. If it is in MNI space after all, save it with the sform code ${MNI}.`,
  );
}

/** The standard meshes, by the vertices of a hemisphere. A subject's own reconstruction has some other number. */
const TEMPLATE_MESHES: Partial<Record<number, string>> = {
  642: 'fsaverage3',
  2562: 'fsaverage4',
  10242: 'fsaverage5',
  40962: 'fsaverage6',
  163842: 'fsaverage',
  32492: 'fsLR 32k',
  59292: 'fsLR 59k',
};

/** Warns if an image in a scanner's space is sampled on a standard mesh, unless the mesh's file is named for a subject. */
export function warnOfTemplateMesh(name: string, placement: Placement, vertices: number, path: string | null): void {
  const template = TEMPLATE_MESHES[vertices];
  if (template === undefined || /(^|[\\/])sub-[^\\/]*$/.test(path ?? '')) return;
  warnOfScannerSpace(
    name,
    placement,
    `${path ?? 'the mesh'} has the vertices of ${template}, and a template's surface may fall on other anatomy. Use the subject's own surface, or register the image first`,
  );
}

type Named = Pick<Part, 'name' | 'space'>;

/** Warns if a template's atlas or mask is applied to an image in a scanner's space. */
export function warnOfTemplateRegions(regions: Named, { name, space }: Named): void {
  if (!(space instanceof VolumeSpace && regions.space instanceof VolumeSpace && isInTemplateSpace(regions.space)))
    return;
  warnOfScannerSpace(
    name,
    space,
    `${regions.name} is in a template's space, such as MNI, so its regions may fall on other anatomy. Register one to the other first`,
  );
}

/** Warns of resampling between a scanner's space and a template's, after which the result's code would hide it. */
export function warnOfUnregistered(source: Named, target: Named): void {
  if (source.space.equals(target.space)) return;
  for (const [{ name, space }, other] of [
    [source, target],
    [target, source],
  ]) {
    if (space instanceof VolumeSpace && other.space instanceof VolumeSpace && isInTemplateSpace(other.space))
      warnOfScannerSpace(name, space, `${other.name} is in a template's space, and resampling does not register them`);
  }
}
