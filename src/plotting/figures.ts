// Everything that index.ts loads on first use.
export { plotConnectome, plotMarkers } from './brain/connectome.js';
export * from './brain/cut-coords.js';
export { plotGlassBrain } from './brain/glass-brain.js';
export { plotProbAtlas } from './brain/prob-atlas.js';
export { plotRoi } from './brain/roi.js';
export { plotAnat, plotStatMap } from './brain/slices.js';
export { plotConfusionMatrix } from './charts/confusion.js';
export { plotDesignMatrix, plotMatrix } from './charts/matrix.js';
export { plotFoldScores, plotPermutationTest, plotPredictions } from './charts/scores.js';
export { plotSurf, plotSurfRoi } from './surface/surf.js';
