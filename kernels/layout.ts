// Sizes that src/ml/trees/kernels.ts repeats. The odd 64 bytes keep neighbours out of each other's cache sets.

/** From one feature's bins to the next one's, inside a block of 16,384 rows. */
export const FEATURE_STRIDE: usize = 16384 + 64;
/** From one feature's histogram of 256 sums to the next one's, in sums. */
export const HISTOGRAM_SUMS: usize = 256 + 8;
/** Rows in a block at prediction. */
export const PREDICT_ROWS: usize = 512;
/** What a weight of 1 adds to a leaf's count of rows. */
export const WEIGHT_UNITS: f32 = 65536;
