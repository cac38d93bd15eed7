// Pieces of recipes. Each makes a table `d` of one with the columns id, x and city, and keeps those columns.
const mapped = (body) =>
  `d.mapBatches((batch) => { const rows = batch.toArray().map((row) => row.toJSON()); ${body} })`;
const withX = (value) => `d.withColumn('x', sql\`${value}\`)`;

export const ROW_BY_ROW = {
  withColumn: `d.withColumn('x', 'x * 2 + id % 3')`,
  select: `d.select("* replace (coalesce(x, 1) + length(city) as x)")`,
  renamed: `d.withColumnRenamed('x', 'old').withColumn('x', 'old - 4').drop('old')`,
  filter: `d.filter('id % 5 <> 1')`,
  dropNulls: `d.dropNulls('x')`,
  join: `d.join(d.session.fromRows([{ city: 'Oslo', rate: 3 }, { city: 'Rome', rate: 5 }]), 'city', 'left').withColumn('x', 'x * coalesce(rate, 1)').drop('rate')`,
  lookup: `d.join(d.session.read(RATES), 'city', 'semi')`,
  file: withX('x + (select max(rate) from read_csv(${RATES}))'),
  caught: `await d.session.read(RATES).count().then((n) => d.withColumn('x', 'x + ' + n), () => d)`,
  mapBatches: mapped('return rows.map((row) => ({ ...row, x: (row.x ?? 0) + 0.25 }));'),
  guard: `(await d.filter('id < 0').count()) > 0 ? Promise.reject(new braise.BraiseError('An ID is negative.')) : d`,
  logged: `(await d.select('min(id)').collect(), d)`,
};

export const ACROSS_ROWS = {
  orderBy: `d.orderBy('city', 'id desc')`,
  lag: `d.withColumn('x', 'lag(x) over (partition by city order by id)')`,
  groupBy: `d.join(d.groupBy('city').agg('max(x) as most'), 'city').withColumn('x', 'x - most').drop('most')`,
  union: `d.filter('id % 2 = 0').union(d.filter('id % 2 = 1'))`,
  limit: `d.limit(150)`,
  count: withX('x + ${await d.count()}'),
  rareCount: withX(`x + \${await d.filter("city = 'Rome'").count()}`),
  rareRows: withX(`x + \${(await d.filter("city = 'Rome'").collect()).length}`),
  caughtCount: withX(`x + \${await d.filter("city = 'Lima'").count().catch(() => 0)}`),
  filled: withX("coalesce(x, ${(await d.select('max(x) as most').collect())[0].most})"),
  collect: `await d.collect().then((rows) => d.session.fromRows(rows.map((row) => ({ ...row, x: rows.filter(({ city }) => city === row.city).length + 0.5 }))))`,
};
