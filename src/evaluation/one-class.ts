// Apart from the metrics, so that printing a result need not load them.

/** With two classes, these metrics are about the positive one. */
export const ABOUT_ONE_CLASS = ['PRECISION', 'RECALL', 'FSCORE', 'AVERAGE_PRECISION'];
