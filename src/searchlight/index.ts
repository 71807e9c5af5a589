export type { SearchLightFunction } from './measures.js';
export { SearchLight, type SearchLightOptions } from './searchlight.js';
