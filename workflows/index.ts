export { featureWorkflow } from './features.js';
export { retrainWorkflow } from './retrain.js';
export { scoreWorkflow } from './score.js';
export { trainWorkflow } from './train.js';
