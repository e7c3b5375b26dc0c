import { vi } from "vitest";

// Each file gets its own copy of the library, so that no cache or registry depends on which files ran before it.
vi.resetModules();
