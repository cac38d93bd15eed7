import type { Command } from 'commander';
import type { ClusterOptions } from '../../../workers/engine.js';
import { examples, withCluster, withJson, type ExitWith } from '../options.js';

export function defineDoctorCommand(program: Command, exitWith: ExitWith): void {
  withCluster(withJson(program.command('doctor')))
    .description('check this machine, Temporal, the store and the way to Adobe Experience Platform')
    .option('--data <id>', 'also check that this dataset can be reached, with read-only calls')
    .addHelpText('after', examples('doctor', 'doctor --data aep://5c8c3c555033b814b69f947f'))
    .action(async (flags: ClusterOptions & { data?: string; json?: boolean }) => {
      const [{ doctor }, { checkSetup }, { checkData }] = await Promise.all([
        import('../commands/doctor.js'),
        import('../commands/doctor-setup.js'),
        import('../commands/doctor-data.js'),
      ]);
      const isWell = await doctor(
        [(runCheck) => checkSetup(runCheck, flags), (runCheck) => checkData(runCheck, flags.data)],
        flags.json,
      );
      exitWith(isWell ? 0 : 1);
    });
}
