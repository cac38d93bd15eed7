import { quoteName } from './sql.js';

/**
 * SQL for a column's value as a TIMESTAMP. A log may hold its times as numbers: as 20240131, or as the seconds,
 * milliseconds or microseconds since 1970. Their sizes tell these apart, and any other number gives null.
 */
export function timeSql(name: string): string {
  const column = quoteName(name);
  const number = `try_cast(${column} as DOUBLE)`;
  return `(case
    when typeof(${column}) = 'DATE' or typeof(${column}) like 'TIMESTAMP%' then try_cast(${column} as TIMESTAMP)
    when ${number} between 18000101 and 22001231 then try_strptime(${number}::BIGINT::VARCHAR, '%Y%m%d')
    when ${number} between 1e8 and 1e10 then make_timestamp((${number} * 1e6)::BIGINT)
    when ${number} between 1e11 and 1e13 then make_timestamp((${number} * 1e3)::BIGINT)
    when ${number} between 1e14 and 1e16 then make_timestamp(${number}::BIGINT)
  end)`;
}
