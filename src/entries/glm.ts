import './report-loader.js';

export * from '../glm/index.js';
