import { gzipSync, zlibSync } from 'fflate';
import type * as Node from './compression-sync.js';

export const deflateSync: typeof Node.deflateSync = (bytes) => zlibSync(bytes, { level: 3 });

export const storeAsGzip: typeof Node.storeAsGzip = (bytes) => gzipSync(bytes, { level: 0 });
