import { fileURLToPath } from 'node:url';

/** The MNI template at 1 mm, since the 2 mm one that masks are made from looks blurred in print. */
export const FINE_TEMPLATE = fileURLToPath(new URL('../../data/icbm152/t1-1mm.nii.gz', import.meta.url));
