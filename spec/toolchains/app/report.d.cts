export const JOIN: string;
export function report(outcome: object, classes: object): void;
