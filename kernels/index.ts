export { binValues } from './binning';
export { addLeaves, quantise, sampleRows, squaredGradients, sumMagnitudes } from './gradients';
export { addHistograms, listMarked, subtractHistograms, sumAll, sumListed } from './histograms';
export { predictBlock, prepareBins } from './predict';
export { markRows, routeFew, routeMany, routeSets } from './routing';
export { findSplit } from './splits';
