export { Session, type SessionHost, type StateSlot } from './dataframe.js';
