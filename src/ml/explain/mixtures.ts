/** A weighted sum of the positions of the vector `input`, each less its mean. */
export interface Mixture {
  input: string;
  origins: Origin[];
  weights: Float64Array;
  means: Float64Array;
  /** For a linear model's score, its value at the means. */
  centre?: number;
}

/** A column's name, or a mixture of several. */
export type Origin = string | Mixture;
