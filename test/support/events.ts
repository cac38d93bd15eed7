import { seededRandom } from './session.js';

export const DAY = 86_400_000;
export const START = Date.UTC(2022, 0, 1);
export const dateOf = (day) => new Date(START + day * DAY).toISOString().slice(0, 10);
export const dayOf = (date) => Math.floor((Date.parse(date) - START) / DAY);

/**
 * A synthetic shop. Each customer joins on some day, orders at a rate of their own, and leaves after a while. Those on the
 * plan "plus" order more and stay longer.
 */
export function syntheticShop({ customers = 400, days = 500, seed = 1, rate = 0.06 } = {}) {
  const random = seededRandom(seed);
  const orders = [];
  const people = Array.from({ length: customers }, (_, number) => {
    const customer = `c${number}`;
    const plan = random() < 0.4 ? 'plus' : 'basic';
    const joined = Math.floor(random() * days * 0.8);
    const left = joined - Math.log(random()) * (plan === 'plus' ? 400 : 150);
    const daily = rate * (0.2 + random()) * (plan === 'plus' ? 1.5 : 1);
    for (let day = joined; day < Math.min(days, left); day++) {
      if (day > joined && random() > daily) continue;
      const channel = random() < 0.7 ? 'web' : 'shop';
      orders.push({ customer, date: dateOf(day), amount: Math.round(random() * 9000) / 100 + 1, channel });
    }
    return { customer, plan, region: ['north', 'south', 'east'][Math.floor(random() * 3)], signed_up: dateOf(joined) };
  });
  return { orders, people };
}

export const csvOf = (rows) => `${[Object.keys(rows[0]), ...rows.map(Object.values)].join('\n')}\n`;
export const upTo = (orders, day) => orders.filter(({ date }) => dayOf(date) <= day);

export const LAPSE = 'count(*) = 0';
export const ASKED = { 'events.entityColumn': 'customer', 'events.timeColumn': 'date', 'events.horizon': '30d' };

/** A request to train on `data`, for `project.braise`. */
export function eventsRequest(name, data, label = LAPSE, overrides = {}) {
  return { name, data, label, overrides: { ...ASKED, 'automl.effort': 'fast', ...overrides } };
}

/** A customer's orders after a day, up to and including so many days later. */
export function ordersAfter(orders, customer, day, days = 30) {
  return orders.filter(
    (order) => order.customer === customer && dayOf(order.date) > day && dayOf(order.date) <= day + days,
  );
}
