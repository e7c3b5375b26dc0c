// The benchmark measures the build that users get, not the sources.
export * from "../dist/index.js";
