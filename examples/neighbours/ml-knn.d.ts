// The package has no types of its own.
declare module 'ml-knn' {
  export default class KNN {
    constructor(points: number[][], labels: string[], options?: { k?: number });
    predict(points: number[][]): string[];
  }
}
