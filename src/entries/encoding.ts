import './report-loader.js';

export * from '../encoding/index.js';
