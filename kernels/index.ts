export { binValues } from './binning';
export { addAndCountLeaves, addLeaves, quantise, quantiseWithHessians, sampleRows, squaredGradients, sumMagnitudes } from './gradients';
export { addHistograms, listMarked, subtractHistograms, sumAll, sumListed } from './histograms';
export { logisticGradients } from './logistic';
export { predictBlock, prepareBins } from './predict';
export { markRows, routeFew, routeMany, routeSets } from './routing';
export { absorbCodes, absorbNumbers } from './row-keys';
export { findSplit } from './splits';
export { descend, searchSlots, sumSlots } from './member-trees';
