export { SearchLight, type SearchLightOptions } from './searchlight.js';
