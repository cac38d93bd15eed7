// A process that kills itself at a chosen step of a save.
import { Home } from '../../src/base/home.js';
import { Database } from '../../src/data/database.js';
import { openStore } from '../../src/store/open-store.js';
import { prepareSave, withFault } from './faulty-write.js';

const { home, scratch, step, save } = JSON.parse(process.argv[2]);
const write = await prepareSave(openStore(new Home(home)), new Database(scratch), save);
const { error } = await withFault('kill', save.out, step, write);
if (error) throw error;
