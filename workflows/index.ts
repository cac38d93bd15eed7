export { featureWorkflow } from './features.js';
export { scoreWorkflow } from './score.js';
export { trainWorkflow } from './train.js';
