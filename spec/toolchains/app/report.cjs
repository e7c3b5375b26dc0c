exports.JOIN = "select u.*, g.* from users u left join groups g on g.id = u.group_id order by u.id";

/** Prints each object with the name of the class that it is an instance of, which a minifier cannot change. */
exports.report = (outcome, classes) => {
  const describe = (_key, value) => {
    const name = Object.keys(classes).find((candidate) => value instanceof classes[candidate]);
    return name ? { [name]: value instanceof Error ? value.code : { ...value } } : value;
  };
  console.log(JSON.stringify(outcome, describe));
};
