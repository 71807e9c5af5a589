export { simulateStudy, type SimulatedStudy, type SimulatedSubject, type StudyOptions } from './simulate-study.js';
