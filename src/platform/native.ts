// Calling a system's shared libraries, through the optional package koffi.
import { existsSync } from 'node:fs';
import { basename, isAbsolute, resolve } from 'node:path';
import { requireInstalled } from './package-folder.js';

export interface NativeLibrary {
  /** The function that a C prototype describes. Throws if the library has none. */
  func(prototype: string): (...args: unknown[]) => unknown;
}

/** Such as linux, darwin or win32. */
export const OPERATING_SYSTEM: string = process.platform;

/** Why no library at all can be loaded, as a clause; `null` if one can. */
export function whyNoLibraries(): string | null {
  try {
    requireInstalled('koffi');
    return null;
  } catch {
    return 'the optional package koffi, which calls a BLAS, is not installed (npm install koffi)';
  }
}

/** A bare file name that is not in the working folder is left to the system's search path. */
export function libraryPath(name: string): string {
  return basename(name) === name && !existsSync(name) ? name : resolve(name);
}

export function isLibraryFile(path: string): boolean {
  return isAbsolute(path) && existsSync(path);
}

/** Loads a library while the environment has the `defaults` for the variables that it does not set itself. */
export function openLibrary(path: string, defaults: Readonly<Record<string, string>>): NativeLibrary {
  const obstacle = whyNoLibraries();
  if (obstacle !== null) throw new Error(obstacle);
  const koffi = requireInstalled('koffi') as typeof import('koffi');
  const unset = Object.keys(defaults).filter((name) => process.env[name] === undefined);
  for (const name of unset) process.env[name] = defaults[name];
  try {
    return koffi.load(path);
  } finally {
    for (const name of unset) Reflect.deleteProperty(process.env, name);
  }
}
