import type * as Node from './native.js';

const OBSTACLE = "a browser cannot load a system's library";

export const OPERATING_SYSTEM: typeof Node.OPERATING_SYSTEM = 'browser';

export const whyNoLibraries: typeof Node.whyNoLibraries = () => OBSTACLE;

export const libraryPath: typeof Node.libraryPath = (name) => name;

export const isLibraryFile: typeof Node.isLibraryFile = () => false;

export const openLibrary: typeof Node.openLibrary = () => {
  throw new Error(OBSTACLE);
};
