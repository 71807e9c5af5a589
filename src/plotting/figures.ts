// Everything that index.ts loads on first use.
export { plotConnectome, plotMarkers } from './brain/connectome.js';
export * from './brain/cut-coords.js';
export { plotGlassBrain } from './brain/glass-brain.js';
export { plotProbAtlas } from './brain/prob-atlas.js';
export { plotRoi } from './brain/roi.js';
export { plotAnat, plotStatMap } from './brain/slices.js';
export { plotBars } from './charts/bars.js';
export { plotCarpet } from './charts/carpet.js';
export { plotConfusionMatrix } from './charts/confusion.js';
export { plotContrastMatrix, plotEvent } from './charts/design.js';
export { plotLines } from './charts/lines.js';
export { plotDesignMatrix, plotMatrix } from './charts/matrix.js';
export { plotRdmModels } from './charts/rdm-models.js';
export { plotMds, plotRdm } from './charts/rdm.js';
export { plotScatter } from './charts/scatter.js';
export { plotFoldScores, plotPermutationTest, plotPredictions } from './charts/scores.js';
export { plotPanels } from './panels.js';
export { plotSurf, plotSurfRoi } from './surface/surf.js';
