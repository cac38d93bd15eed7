import type { Command } from 'commander';
import type { ExportFlags } from '../commands/export.js';
import type { ModelFlags } from '../commands/models.js';
import { examples, withJson } from '../options.js';

const commands = () => import('../commands/models.js');

export function defineModelCommands(program: Command): void {
  const models = program
    .command('models')
    .description('list, show, promote, roll back and export trained models')
    .addHelpText(
      'after',
      examples('models list sales', 'models show sales 3', 'models promote sales 3', 'models rollback sales'),
    );
  const verb = (usage: string, description: string): Command =>
    withJson(models.command(usage).description(description));
  const move = (usage: string, description: string): Command =>
    verb(usage, description)
      .option('--alias <alias>', 'the alias to move', 'champion')
      .option('--reason <text>', 'why, for the history');

  verb('list [name]', "list the models, or one model's versions").action(
    async (name: string | undefined, flags: ModelFlags) => (await commands()).list(name, flags),
  );
  verb('show <name> [version]', 'show a version or alias (default: the live version)').action(
    async (name: string, version: string | undefined, flags: ModelFlags) =>
      (await commands()).show(name, version, flags),
  );
  verb('history <name>', 'list which version was live when, and why').action(async (name: string, flags: ModelFlags) =>
    (await commands()).history(name, flags),
  );
  move('promote <name> <version>', 'make a version the champion').action(
    async (name: string, version: string, flags: ModelFlags) => (await commands()).promote(name, version, flags),
  );
  move('rollback <name>', 'go back to the champion before this one').action(async (name: string, flags: ModelFlags) =>
    (await commands()).rollback(name, flags),
  );
  verb('export <name>', 'write a model as ONNX')
    .requiredOption('--out <file>', 'a .onnx file')
    .option('--model <version>', 'a version or alias (default: the live version)')
    .addHelpText('after', examples('models export churn --out churn.onnx'))
    .action(async (name: string, flags: ExportFlags) =>
      (await import('../commands/export.js')).exportModel(name, flags),
    );
}
