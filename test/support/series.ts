import { seededRandom } from './session.js';

export const monthAt = (month) => new Date(Date.UTC(2015, month));

/** Synthetic monthly sales with a trend and a season. A promotion adds the share `lift`. More months only add rows. */
export function shopSales({ shops = 4, months = 48, lift = 0 } = {}) {
  return Array.from({ length: shops }, (_, shop) => {
    const random = seededRandom(7919 * (shop + 1));
    return Array.from({ length: months }, (_, month) => {
      const promo = random() < 0.25;
      const usual = 100 * (shop + 1) * (1 + month / 50 + 0.3 * Math.sin((month * Math.PI) / 6) + 0.1 * random());
      const sales = Math.round(usual * (promo ? 1 + lift : 1));
      return { shop: `s${shop}`, month: monthAt(month), size: shop % 2 ? 'big' : 'small', promo, sales };
    });
  }).flat();
}
