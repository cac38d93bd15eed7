export { checkStage, type CheckName, type StageCheck } from './conformance.js';
export { loadRecipe } from './load-recipe.js';
