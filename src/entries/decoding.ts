// The subpath voxlearn/decoding. As in nilearn, it also holds the searchlight.
import './report-loader.js';

export * from '../decoding/index.js';
export * from '../encoding/index.js';
export * from '../searchlight/index.js';
