export { checkStage, type CheckName, type StageCheck } from './conformance.js';
