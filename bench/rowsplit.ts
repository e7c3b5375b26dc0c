// The benchmark measures the build that users get, not the sources.
export * from "../dist/index.js";
export * from "../dist/model/index.js";
