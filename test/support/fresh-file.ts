// Runs before each test file. A worker keeps the packages it has loaded, but no file sees another's state.
import { vi } from 'vitest';

vi.unstubAllEnvs();
vi.restoreAllMocks();
vi.resetModules();
