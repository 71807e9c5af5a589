import type * as Node from './download.js';
import { requireFileSystem } from './files.browser.js';

const refuse = (): never => requireFileSystem('The cache of downloads');

export const homeFolder: typeof Node.homeFolder = refuse;
export const proxyFor: typeof Node.proxyFor = refuse;
export const httpRequest: typeof Node.httpRequest = refuse;
