// DuckDB's names of nested types, as text.

/** Quoted members and labels, which may hold any word. */
const QUOTED = /"[^"]*"|'[^']*'/g;

/** Replaces the plain types that `pattern` names, at any depth of a type. */
export function replaceTypes(type: string, pattern: string, by: string): string {
  const found = new RegExp(String.raw`"[^"]*"(?= )|(?<![\w'])(${pattern})(?=$|[,)[])|'[^']*'`, 'g');
  return type.replace(found, (match, named?: string) => (named ? by : match));
}

/** The type with lists in place of its arrays of fixed size. */
export function withoutFixedSizes(type: string): string {
  return type.replace(/"[^"]*"|'[^']*'|\[\d+\]/g, (match) => (match.startsWith('[') ? '[]' : match));
}

export interface Nesting {
  /** Of lists, maps and structs together. */
  levels: number;
  listLevels: number;
  /** About how many members its structs have. */
  members: number;
}

export function nestingOf(type: string): Nesting {
  const bare = type.replace(QUOTED, '').replace(/(DECIMAL|ENUM|GEOMETRY)\([^)]*\)/g, '');
  const marks = bare.match(/MAP\(|[()[,]/g) ?? [];
  const deepest = (counts: (mark: string) => boolean): number => {
    // For each open bracket, the depth of its deepest member. A list's brackets follow the type of its items.
    const open = [{ mark: '', depth: 0 }];
    let depth = 0;
    for (const mark of marks) {
      if (mark === '[') depth++;
      else if (mark === ')') {
        const closed = open[open.length - 1];
        open.pop();
        depth = closed.depth + Number(counts(closed.mark));
      } else depth = 0;
      if (mark.endsWith('(')) open.push({ mark, depth });
      const innermost = open[open.length - 1];
      innermost.depth = Math.max(innermost.depth, depth);
    }
    return open[0].depth;
  };
  return {
    levels: deepest(() => true),
    listLevels: deepest((mark) => mark === 'MAP('),
    members: marks.filter((mark) => mark === ',').length,
  };
}

/** The type of a list's or an array's items, and the array's size. Undefined for any other type. */
export function itemsOf(type: string): { type: string; size?: number } | undefined {
  const found = /^(.*)\[(\d*)\]$/s.exec(type);
  return found ? { type: found[1], size: found[2] ? Number(found[2]) : undefined } : undefined;
}

/** A struct's members. Undefined for any other type. */
export function membersOf(type: string): { name: string; type: string }[] | undefined {
  const list = /^STRUCT\((.*)\)$/s.exec(type)?.[1];
  if (list === undefined) return undefined;
  const members = [''];
  let depth = 0;
  for (const [token] of list.matchAll(/"[^"]*"|'[^']*'|[^]/g)) {
    if (token === '(') depth++;
    if (token === ')') depth--;
    if (token === ',' && depth === 0) members.push('');
    else members[members.length - 1] += token;
  }
  return members.map((member) => {
    const match = /^ ?((?:"[^"]*")+|\S+) ?(.*)$/s.exec(member);
    if (!match) throw new Error(`The member "${member}" of a type has no name.`);
    const [, name, memberType] = match;
    return { name: name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name, type: memberType };
  });
}
