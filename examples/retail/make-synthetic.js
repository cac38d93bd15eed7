// Prints synthetic-sales.csv: made-up weekly sales of five stores, in the shape of Adobe's retail.csv.
let state = 1;
const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
const PEAKS = { 41: 1.3, 44: 1.2, 45: 1.55, 46: 0.85 };

console.log(
  'date,store,storeType,weeklySales,storeSize,temperature,regionalFuelPrice,markDown,cpi,unemployment,isHoliday',
);
for (let week = 0; week < 143; week++) {
  const date = new Date(Date.UTC(2010, 1, 5 + 7 * week));
  const season = Math.sin((2 * Math.PI * (week - 12)) / 52);
  for (let store = 1; store <= 5; store++) {
    const size = 30000 * store + 10000;
    const sales = size * 7 * (PEAKS[week % 52] ?? 1) * (1 + 0.05 * season) * (0.97 + 0.06 * random());
    const world = [
      55 + 25 * season + 6 * random(),
      2.6 + week / 130,
      week > 90 ? 9000 * random() : 0,
      210 + week / 14,
      8.2 - week / 150,
    ];
    const day = `${date.getUTCMonth() + 1}/${date.getUTCDate()}/${date.getUTCFullYear() % 100}`;
    const holiday = [41, 46].includes(week % 52) ? 'TRUE' : 'FALSE';
    console.log(
      [
        day,
        store,
        'CBBAA'[store - 1],
        sales.toFixed(2),
        size,
        ...world.map((value) => value.toFixed(2)),
        holiday,
      ].join(),
    );
  }
}
