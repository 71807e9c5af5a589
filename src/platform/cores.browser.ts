import type * as Node from './cores.js';

declare const navigator: { readonly hardwareConcurrency?: number };

export const countCores: typeof Node.countCores = () => navigator.hardwareConcurrency ?? 1;
