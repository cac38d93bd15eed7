/** What the console adds to the report's style. */
export const CONSOLE_STYLE = `
body { padding-top: 0; }
a { color: var(--main); text-decoration: none; }
a:hover { text-decoration: underline; }
:focus-visible { outline: 2px solid var(--main); outline-offset: 2px; border-radius: 4px; }
.skip { position: absolute; top: -50px; padding: 8px; background: var(--card); }
.skip:focus { top: 8px; }
.site { display: flex; flex-wrap: wrap; align-items: center; gap: 2px; padding: 12px 0; }
.site a { padding: 7px 12px; border-radius: 7px; color: var(--muted); font-weight: 500; }
.site a[aria-current] { color: var(--text); background: var(--card); box-shadow: 0 0 0 1px var(--line); }
.site b { margin: 0 14px 0 2px; font-size: 19px; letter-spacing: -0.3px; }
.wide, .wide > section { grid-column: 1 / -1; min-width: 0; }
.wide { display: grid; gap: 14px; }
.wide:empty { display: none; }
main > section:last-child:nth-child(odd) { grid-column: auto; }
.report section:last-child:nth-child(odd) { grid-column: 1 / -1; }
code, pre { font: 13px/1.6 ui-monospace, monospace; background: var(--page); border-radius: 5px; }
code { padding: 1px 5px; }
pre { margin: 0 0 10px; padding: 10px 12px; white-space: pre-wrap; }
td { vertical-align: middle; padding: 7px 10px 7px 0; }
th { padding: 5px 10px 5px 0; font-size: 13px; white-space: nowrap; }
td:last-child, th:last-child { padding-right: 0; }
tbody tr:last-child td { border-bottom: 0; }
.cards td:not(:last-child), .cards th:not(:last-child) { padding-right: 14px; }
time, .number, .whole { white-space: nowrap; }
.prose { display: block; min-width: 280px; }
.quiet { color: var(--muted); }
.badge { display: inline-block; padding: 1px 9px; border-radius: 10px; font-size: 12.5px; font-weight: 600; white-space: nowrap;
  color: color-mix(in srgb, var(--tone) 75%, var(--text)); background: color-mix(in srgb, var(--tone) 13%, transparent); }
.actions { display: flex; flex-wrap: wrap; align-items: center; gap: 8px; margin-top: 12px; }
td .actions { flex-wrap: nowrap; justify-content: flex-end; margin: 0; }
.button, button, select, input { font: inherit; font-size: 14px; color: var(--text); background: var(--card);
  border: 1px solid var(--idle); border-radius: 7px; padding: 6px 12px; }
.button, button { display: inline-block; font-weight: 500; white-space: nowrap; cursor: pointer; }
.button:hover, button:hover { text-decoration: none; border-color: var(--main); }
td .button { padding: 3px 10px; font-size: 13px; border-color: var(--line); }
.primary { color: var(--card); background: var(--main); border-color: var(--main); }
input[type=number] { width: 76px; }
input[type=text] { display: block; width: 100%; max-width: 560px; margin-top: 4px; }
.items { margin: 0; padding: 0; list-style: none; }
.items li { padding: 10px 0; border-bottom: 1px solid var(--line); }
.items li:last-child { padding-bottom: 0; border-bottom: 0; }
.items p { margin: 4px 0 0; }
.items .actions { margin-top: 8px; }
.line { display: flex; flex-wrap: wrap; align-items: baseline; gap: 4px 10px; }
.line > :last-child { margin-left: auto; color: var(--muted); font-size: 13px; }
.notice { margin: 0 0 14px; padding: 10px 16px; border-radius: 10px; background: color-mix(in srgb, var(--main) 13%, var(--card)); }
@media (max-width: 640px) {
  h1 { font-size: 22px; }
  .reason { font-size: 15px; }
  .site a { padding: 9px 7px; font-size: 14px; }
  .site b { margin-right: 6px; font-size: 17px; }
  .scroll time, .scroll .number { white-space: normal; }
  .scroll td:not(:first-child, .number) { overflow-wrap: anywhere; }
  .cards thead { position: absolute; clip-path: inset(50%); width: 1px; overflow: hidden; }
  .cards tr { display: block; padding: 8px 0; border-bottom: 1px solid var(--line); }
  .cards tr:last-child { border-bottom: 0; padding-bottom: 0; }
  .cards td { display: flex; justify-content: space-between; gap: 16px; padding: 2px 0; border: 0; text-align: right; }
  .cards td:not(:last-child) { padding-right: 0; }
  .cards td:empty { display: none; }
  .cards td::before { content: attr(data-label); flex: none; color: var(--muted); }
  .cards td:first-child { font-weight: 600; text-align: left; }
  .cards td:first-child::before { display: none; }
  .cards .whole { white-space: normal; }
  .cards .prose { min-width: 0; }
  td .button { padding: 7px 12px; }
}
`;
