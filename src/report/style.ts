export const STYLE = `
:root { color-scheme: light dark; --page: #f6f5f2; --card: #fff; --text: #1d1c1a; --muted: #67645e; --line: #e2dfd8;
  --main: #2563c9; --second: #c96a12; --good: #1a7f45; --bad: #c2372e; --idle: #8d8981; }
@media (prefers-color-scheme: dark) {
  :root { --page: #151517; --card: #1f2023; --text: #ebe9e4; --muted: #a5a29b; --line: #35363b;
    --main: #72a7ff; --second: #f0a04b; --good: #56c586; --bad: #ff8177; --idle: #85837e; }
}
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1120px; padding: 20px 14px; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
header, section { background: var(--card); border: 1px solid var(--line); border-radius: 10px; padding: 16px; min-width: 0; }
header { border-left: 6px solid var(--tone); margin-bottom: 14px; }
main { display: grid; gap: 14px; grid-template-columns: repeat(auto-fit, minmax(min(100%, 400px), 1fr)); }
section:last-child:nth-child(odd) { grid-column: 1 / -1; }
h1 { margin: 0; font-size: 26px; line-height: 1.25; color: var(--tone); }
h2 { margin: 0 0 8px; font-size: 16px; }
header p { margin: 6px 0 0; white-space: pre-wrap; }
.reason { font-size: 17px; }
.note { margin: 0 0 8px; color: var(--muted); font-size: 13px; }
ul { margin: 10px 0 0; padding-left: 20px; }
li::marker { color: var(--second); }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; overflow-wrap: break-word; }
th, td { padding: 5px 6px; text-align: left; vertical-align: top; border-bottom: 1px solid var(--line); }
th, dt { color: var(--muted); font-weight: 500; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
dl { display: grid; grid-template-columns: auto 1fr; gap: 4px 14px; margin: 0; font-size: 14px; }
dt { white-space: nowrap; }
dd { margin: 0; white-space: pre-wrap; }
section svg { display: block; width: 100%; max-width: 560px; height: auto; overflow: visible; }
.whole { white-space: nowrap; }
.bar { display: inline-block; height: 9px; border-radius: 2px; background: var(--main); }
.key { margin-right: 12px; white-space: nowrap; }
.key::before { content: ''; display: inline-block; width: 10px; height: 10px; margin-right: 5px; border-radius: 2px; background: var(--tone); }
`;
