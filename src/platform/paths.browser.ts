// A browser has no folders, so a path here is only a name to take apart.
import type * as Node from './paths.js';

export const basename: typeof Node.basename = (path) => path.slice(path.lastIndexOf('/') + 1);
export const dirname: typeof Node.dirname = (path) => (path.includes('/') ? path.replace(/\/[^/]*$/, '') || '/' : '.');
export const join: typeof Node.join = (...parts) => parts.filter(Boolean).join('/');
export const resolve: typeof Node.resolve = join;
