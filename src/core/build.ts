import { CODE_HASH, VERSION } from '../platform/embedded.js';

export const version = (): string => VERSION;

/** The version and a hash of the built code, as in `1.2.0+3f9c…`. Two builds with one name give the same bits. */
export const buildName = (): string => `${VERSION}+${CODE_HASH}`;
