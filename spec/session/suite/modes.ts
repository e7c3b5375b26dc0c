/** Every setting of the two switches for poolers. */
export const modes = [true, false].flatMap((preparedStatements) =>
  [true, false].map((pipelining) => ({ preparedStatements, pipelining })),
);

export const modeTitle = "preparedStatements: $preparedStatements, pipelining: $pipelining";
