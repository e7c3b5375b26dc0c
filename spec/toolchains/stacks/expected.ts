export const BOB = { id: 2, name: "bob", groupId: null };

/** What a recipe's join and model query give, as JSON. */
export const LISTED = {
  rows: [
    [
      { id: 1, name: "ann", groupId: 10 },
      { id: 10, name: "staff" },
    ],
    [BOB, null],
  ],
  found: [BOB],
};
