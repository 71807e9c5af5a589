import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** A font or a browser script that `scripts/assets.js` put in dist/. */
export function readAsset(name: string): Buffer {
  return readFileSync(new URL(`../../dist/assets/${name}`, import.meta.url));
}

/** The MNI template at 1 mm, since the 2 mm one that masks are made from looks blurred in print. */
export const FINE_TEMPLATE = fileURLToPath(new URL('../../data/icbm152/t1-1mm.nii.gz', import.meta.url));
