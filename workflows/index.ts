export { backtestPeriodWorkflow, backtestWorkflow } from './backtest.js';
export { featureWorkflow } from './features.js';
export { monitorWorkflow } from './monitor.js';
export { retrainWorkflow } from './retrain.js';
export { scoreWorkflow } from './score.js';
export { trainWorkflow } from './train.js';
