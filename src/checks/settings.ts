import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import { isSameName } from '../data/field.js';

export interface CheckSettings {
  stopOn: string[];
  ignore: string[];
  maxDrift: number;
  minRows: number;
}

export function checkSettings(config: ConfigProperties): CheckSettings {
  return {
    stopOn: setting(config, 'checks.stopOn'),
    ignore: setting(config, 'checks.ignore'),
    maxDrift: setting(config, 'checks.maxDrift'),
    minRows: setting(config, 'checks.minRows'),
  };
}

export function isIgnored({ ignore }: CheckSettings, column: string | undefined): boolean {
  return ignore.some((name) => isSameName(name, column));
}
