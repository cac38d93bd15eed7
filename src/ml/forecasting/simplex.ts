const TOLERANCE = 1e-2;
const STEPS_PER_DIMENSION = 40;

/** Nelder and Mead's search for the lowest `cost`, which is a deviance: a hundredth of it is too little to matter. */
export function minimise(cost: (point: number[]) => number, start: number[]): { point: number[]; cost: number } {
  const at = (point: number[]) => ({ point, cost: cost(point) });
  const size = start.length;
  const corners = [at(start), ...start.map((_, i) => at(start.with(i, start[i] + 1)))];
  for (let step = 0; ; step++) {
    corners.sort((a, b) => a.cost - b.cost);
    const best = corners[0];
    const worst = corners[size];
    if (step === STEPS_PER_DIMENSION * size || !(worst.cost - best.cost > TOLERANCE)) return best;
    const centre = start.map((_, i) => {
      let sum = 0;
      for (let corner = 0; corner < size; corner++) sum += corners[corner].point[i];
      return sum / size;
    });
    const beyond = (by: number) => at(centre.map((value, i) => value + by * (value - worst.point[i])));
    let next = beyond(1);
    if (next.cost < best.cost) {
      const further = beyond(2);
      if (further.cost < next.cost) next = further;
    } else if (next.cost >= corners[size - 1].cost) next = beyond(next.cost < worst.cost ? 0.5 : -0.5);
    if (next.cost < worst.cost) corners[size] = next;
    else
      for (let i = 1; i <= size; i++) corners[i] = at(corners[i].point.map((value, j) => (value + best.point[j]) / 2));
  }
}
