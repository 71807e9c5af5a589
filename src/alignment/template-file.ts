// The option that writes a template to a file, in the format of the images.
import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import { checkPath, explainFileError } from '../core/files.js';
import type { Monitor } from '../core/monitor.js';
import { optional } from '../core/options.js';
import { show } from '../core/wording.js';
import { CiftiImage } from '../image/cifti/cifti-image.js';
import { saveCifti } from '../image/cifti/write.js';
import type { LoadedImage } from '../image/image-types.js';
import { saveImg } from '../image/save-img.js';
import type { Space } from '../image/space.js';
import { saveSurfaceImg } from '../image/surface/save-surface.js';
import { SurfaceImage } from '../image/surface/surface-image.js';
import { SurfaceSpace } from '../image/surface/surface-space.js';
import { GREYORDINATES } from '../maskers/kinds.js';
import type { Subject } from '../maskers/subjects.js';
import { checkWritable, requireFileSystem } from '../platform/files.js';
import { dirname, resolve } from '../platform/paths.js';

type Sides = { readonly left?: string; readonly right?: string };
export type Destination = string | Sides;

export const saveTemplateOption = optional<Destination>(
  v.union([v.string(), v.strictObject({ left: v.exactOptional(v.string()), right: v.exactOptional(v.string()) })]),
  'a path, { left, right } with a path for each hemisphere',
);

/** What the destination of an image in this space must be; `null` if it is that. */
function expectedDestination(destination: Destination, space: Space): string | null {
  const endsIn = (ending: RegExp, path: unknown): boolean => typeof path === 'string' && ending.test(path);
  if (GREYORDINATES.has(space))
    return endsIn(/\.dscalar\.nii$/, destination) ? null : 'a path that ends in .dscalar.nii';
  if (!(space instanceof SurfaceSpace))
    return endsIn(/\.(nii|hdr|img)(\.gz)?$/i, destination) ? null : 'a path that ends in .nii, .nii.gz, .hdr or .img';
  const sides = Object.keys(space.mesh) as (keyof Sides)[];
  const isValid =
    typeof destination !== 'string' &&
    new Set(Object.values(destination)).size === sides.length &&
    sides.every((side) => endsIn(/\.gii(\.gz)?$/i, destination[side]));
  return isValid ? null : `{ ${sides.join(', ')} }, each with a path of its own that ends in .gii`;
}

/** Called before the fit, so that no work is lost to a mistake in the path. */
export async function checkDestination(destination: Destination, subjects: readonly Subject[]): Promise<void> {
  requireFileSystem('The option saveTemplate', 'Leave it out, and give the fitted template to imgToBytes.');
  const expected = expectedDestination(destination, subjects[0].series.space);
  if (expected !== null)
    throw new OptionError(`saveTemplate is ${show(destination)}, but for these images it must be ${expected}.`);
  const inputs = subjects.flatMap(({ series }) => series.parts.flatMap(({ content }) => content));
  for (const path of typeof destination === 'string' ? [destination] : Object.values(destination)) {
    checkPath(path);
    if (inputs.some((input) => typeof input === 'string' && resolve(input) === resolve(path)))
      throw new OptionError(
        `saveTemplate is ${show(path)}, which would overwrite one of the subjects. Choose another path.`,
      );
    await checkWritable(dirname(path)).catch((cause: unknown) => {
      throw explainFileError(cause, 'write', path);
    });
  }
}

export function writeTemplate(template: LoadedImage, destination: Destination, { signal }: Monitor): Promise<void> {
  if (template instanceof SurfaceImage) return saveSurfaceImg(template, { data: destination as Sides });
  if (template instanceof CiftiImage) return saveCifti(template, destination as string, { signal });
  return saveImg(template, destination as string, { signal });
}
